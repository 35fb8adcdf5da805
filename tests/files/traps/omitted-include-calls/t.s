start: lda #0
 jsr add
 tax
.if MORE
.include "a.i"
.endif
 rts
add: clc
 adc #1
 rts
