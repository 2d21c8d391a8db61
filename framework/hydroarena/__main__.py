from hydroarena.cli import main

main()
