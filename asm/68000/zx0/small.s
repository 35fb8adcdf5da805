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
;% if in_sfx
.byte:	move.b	0(a1,d2.w),(a1)+
;% else
	lea	0(a1,d2.w),a2
.byte:	move.b	(a2)+,(a1)+
;% endif
	subq.l	#1,d0
	bne.s	.byte
	add.b	d1,d1
	bcc.s	zx0_literals

zx0_offset:
;% if flash
	move.w	d2,{{ flash }}
;% endif
	moveq	#-2,d0			; these bits come inverted, so start from an inverted 1
	bsr.s	zx0_gamma
	addq.b	#1,d0			; inverted plus one is negated
	beq.s	{{ "zx0_end" if in_sfx else "zx0_return" }}		; 256 ends the stream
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
;% if in_sfx
zx0_end:
;% endif
