"""From a command line and config files to one resolved config per job."""
