"""What a person sees of a run.

The window and the video are not to scale in three ways. Walls are cut down, so that corridors show.
Drones too small to make out are enlarged. The window also draws enlarged flyers lower, so that they
stay over their cells. Zoomed in, the window has true sizes and heights. It shows the counts of the
300 beacons nearest the middle, and past 340 landed or 340 flying drones only lights.

With no lattice, floor is tinted within `world.cell_size` of a beacon, up to whatever stands 1 m
over the floor. That is a guide: the percentage is the referee's, which also allows for rubble.
Lines join neighbours whose counts differ; with free spacing those are within 1.3 m, with no wall
between.
"""
