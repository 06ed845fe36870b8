from sweep.commands import main

raise SystemExit(main())
