from parcelrisk.cli import main

main()
