;# Pixels to bit planes, for d0 + 1 blocks of 8 bytes below a2.
ice_block:
	moveq	#3,d5
ice_block_word:
	move.l	d3,d7			; a delay line: d7 ends as d2 was after two words
	move.l	d2,d3
	move.b	-(a2),d4		; by bytes, for any alignment
	ror.w	#8,d4
	move.b	-(a2),d4
	ror.w	#8,d4
	moveq	#15,d6
ice_block_bit:
	rol.l	#8,d2			; the four bytes of d2 are the planes, in turn
	add.w	d4,d4
	addx.b	d2,d2
	dbf	d6,ice_block_bit
	dbf	d5,ice_block_word
	movep.l	d7,0(a2)		; the left 8 pixels are each plane's high byte
	movep.l	d2,1(a2)
	dbf	d0,ice_block
