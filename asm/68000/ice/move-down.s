;# The last steps in place. a1 = the output, a3 = where the result must end, d1 = its size.
;% if not fast
	lea	-{{ gap }}(a1),a0
;% elif gap is even
	move.w	a0,d0			; an even gap leaves both ends alike in parity
	lsr.w	#1,d0
	bcc.s	ice_move_aligned
	move.b	(a1)+,(a0)+
ice_move_aligned:
	lea	-40(a3),a6
	bra.s	ice_move_blocks
ice_move_block:
	movem.l	(a1)+,d0/d2-d7/a2/a4-a5	; 5.1 cycles a byte
	movem.l	d0/d2-d7/a2/a4-a5,(a0)
	lea	40(a0),a0
ice_move_blocks:
	cmpa.l	a6,a0
	ble.s	ice_move_block
;% endif
	bra.s	ice_move_bytes
ice_overtaken:
	moveq	#-1,d1			; the gap was too small for this file
	bra.s	ice_give_back
ice_move_byte:
	move.b	(a1)+,(a0)+		; move the output down to where the file was
ice_move_bytes:
	cmpa.l	a3,a0
	bne.s	ice_move_byte
ice_give_back:
;% if gap > 1
	{{ "moveq" if gap <= 257 else "move.w" }}	#{{ gap // 2 - 1 }},d0
ice_give_back_word:
	move.b	1(sp),(a3)+
	move.b	(sp)+,(a3)+
	dbf	d0,ice_give_back_word
;% endif
;% if gap is odd
	move.b	(sp)+,(a3)+
;% endif
	move.l	d1,(sp)			; the result returns through the saved d0
