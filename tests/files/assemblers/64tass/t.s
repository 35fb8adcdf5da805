bump .macro p
 inc \p
 .endm
ptr = $fb
* = $1000
fill ldy #0
_loop sta (ptr),y
 iny
 bne _loop
 #bump ptr+1
 rts
