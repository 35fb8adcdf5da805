work: lsr a
 rts
