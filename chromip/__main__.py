from chromip.cli import main

main()
