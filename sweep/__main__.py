from sweep._cli import main

raise SystemExit(main())
