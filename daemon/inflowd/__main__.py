from inflowd.cli.main import main

main()
