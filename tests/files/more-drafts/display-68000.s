; A first draft: sets up an Amiga's display, and fills d0 words at a0.
start:
        move.w #$1200,$dff100
        move.w #0,$dff102
        move.w #0,$dff108
        move.w #$2c81,$dff08e
        move.w #$2cc1,$dff090
        move.w #$0fff,$dff182
        subi.w #1,d0
fill:
        move.w #$aaaa,(a0)+
        dbra d0,fill
        rts
