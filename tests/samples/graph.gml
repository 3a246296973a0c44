Creator "a test"
graph
[
  stats [ nodes 3 deeper [ id 9 ] ]
  node [ id 1 label "Küste [west]" Longitude 12.0 Latitude 60.0 graphics [ x 5 y 5 ] ]
  node [ id 2 lon 12.002 lat 60.0 ]
  node [ id 7 lon 12.002 lat 60.001 ]
  edge [ source 1 target 2 LinkSpeedRaw 2000000.0 ]
  edge [ source 2 target 7 loss 0.25 ]
]
