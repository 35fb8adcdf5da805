 mac bump
 inc {1}
 endm
ptr = $fb
 processor 6502
 org $1000
fill ldy #0
.loop sta (ptr),y
 iny
 bne .loop
 bump ptr+1
 rts
