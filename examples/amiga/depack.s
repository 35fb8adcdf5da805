; ZX0 depacker for the 68000, small; the format is by Einar Saukas
;
; Pack with:   crunchlab pack --format zx0 IN -o OUT, or any packer of version 2
; In place:    the packed file may overlap the output, if it ends at least `crunchlab info`'s margin beyond it
; Call:        zx0_depack, the first byte; position independent
; Alignment:   any
; In:          a0 = the packed file
;              a1 = the output
; Out:         a0 = the end of the stream
;              a1 = the end of the output
; Clobbers:    d0, d1, d2, a2, condition flags
; Stack:       4 bytes, besides the return address
; Work memory: none
; Over-read:   none
; Size:        76 bytes

; d0 is a count, d1 the unread bits and then a 1 that marks their end, d2 the offset, negated.
zx0_depack:
	moveq	#-128,d1
	moveq	#-1,d2

zx0_literals:
	bsr.s	zx0_count
.byte:	move.b	(a0)+,(a1)+
	subq.l	#1,d0
	bne.s	.byte
	add.b	d1,d1			; see zx0_gamma for why this needs no check
	bcs.s	zx0_offset
	bsr.s	zx0_count		; a repeat

zx0_match:
	lea	0(a1,d2.w),a2
.byte:	move.b	(a2)+,(a1)+
	subq.l	#1,d0
	bne.s	.byte
	add.b	d1,d1
	bcc.s	zx0_literals

zx0_offset:
	moveq	#-2,d0			; these bits come inverted, so start from an inverted 1
	bsr.s	zx0_gamma
	addq.b	#1,d0			; inverted plus one is negated
	beq.s	zx0_return		; 256 ends the stream
	move.w	d0,d2
	lsl.w	#8,d2			; leaves X set, which becomes the sign
	move.b	(a0)+,d2
	moveq	#1,d0
	roxr.w	#1,d2			; the bit that falls out is the length's first
	bsr.s	zx0_resume
	addq.l	#1,d0			; these lengths start at 2
	bra.s	zx0_match

; Reads an Elias gamma code into d0. Bits come in pairs: one that says whether a code ends, then a
; digit or the kind of the next packet. So only the first of a pair can find the byte used up.
zx0_count:
	moveq	#1,d0
zx0_gamma:
	add.b	d1,d1
	bne.s	zx0_resume
	move.b	(a0)+,d1
	addx.b	d1,d1			; the mark that fell out goes back in
zx0_resume:
	bcs.s	zx0_return
	add.b	d1,d1
	addx.l	d0,d0
	bra.s	zx0_gamma
zx0_return:
	rts
