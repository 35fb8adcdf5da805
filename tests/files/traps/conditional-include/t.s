start: lda #1
 jsr work
 ora #8
 rts
.if ALT
.include "b.i"
.else
.include "a.i"
.endif
