from bronpoort.cli.main import main

main()
