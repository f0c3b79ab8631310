from pastune.cli.main import main

main()
