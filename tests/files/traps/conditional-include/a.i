work: asl a
 rts
