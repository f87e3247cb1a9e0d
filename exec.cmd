@rem Windows has no exec, which the scripts in package.json use.
@%*
