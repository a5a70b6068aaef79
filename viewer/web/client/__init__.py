"""What runs in the browser. The scripts share one scope, in the order that page.py gives.

viser builds the scene, and gives the page its renderer and orbit controls. Its own recordings play
without panels or picking, so these scripts read the run's chunks, and light and move that scene
themselves. One player thus serves the live view and the page. stage.js reaches into viser's page to
do so, which is why the extra names one version: to move it, run tests/viewer/web.

The lighting is not the model that the drones' cameras see by. The light that an LED throws is
averaged over a ninth of a second of watching, so at speed open beacons glow teal and closed ones
magenta, and the screen does not strobe. From near by the walls in front slope down, and from afar
LEDs show faintly through walls.

A misread from `faults.misread` is added after decoding, so the inset's labels stay right. Missed
reads are too many to list, and the panel gives their number at the end.
"""
