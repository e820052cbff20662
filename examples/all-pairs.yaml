# Every pair of sites on NSFNET, priced by length.
network: nsfnet
cost: km
demands: all-pairs
