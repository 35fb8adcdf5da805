; Stores the first byte of a ZX0 stream's first literals, but reads the stream by the word.
        move.w  (a0),d0
        move.b  d0,(a1)
        rts
