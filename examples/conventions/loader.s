; Stands in for a disk loader in the test of callback.s.

; Takes a0: the file.
open:   move.l  a0,position
        rts

; Returns the next byte in d3. Keeps every other register, and the X flag.
get_byte:
        move.l  a0,-(sp)
        movea.l position,a0
        move.b  (a0)+,d3
        move.l  a0,position
        movea.l (sp)+,a0
        rts

position:
        dc.l    0
