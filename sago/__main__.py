from sago.cli import main

main()
