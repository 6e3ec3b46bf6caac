from probatio import *  # noqa: F403  Home Assistant aliases voluptuous to probatio.
