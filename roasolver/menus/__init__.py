"""An auction as a menu: the distinct things that each class's types get and pay."""
