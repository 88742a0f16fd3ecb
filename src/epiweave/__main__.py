from epiweave.cli.main import main

main()
