"""The hubverse: the layout, the tasks and the files of forecast hubs."""
