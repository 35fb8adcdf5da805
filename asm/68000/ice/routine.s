;# The depacker as a subroutine: header, decoder, picture transform, and the steps of working in
;# place. `decoder` names one of the decoders, each of which has the same four macros.
;% import decoder as core
;% set footer = dialect == "v0"
;% set fields = "a2" if footer else "a0"
;# Whether one short branch spans the whole routine, if the bit reader comes last.
;% set compact = not (fast or long_units or in_place or picture)
	opt	o-			; every size below is chosen already

ice_depack:
	movem.l	d0-d7/a0-a6,-(sp)
;% if footer
	lea	-8(a0,d0.l),a2		; the footer: size, then magic
	movea.l	a2,a5			; the stream ends there
	bsr.s	ice_long
	move.l	d1,d2
;% endif
	bsr.s	ice_long
	cmpi.l	#{{ magic | hex }},d1		; "{{ magic_text }}"
	bne.{{ "s" if compact else "w" }}	ice_exit
;% if footer
	move.l	d2,d1
;% else
	bsr.s	ice_long
	lea	-8(a0,d1.l),a5		; the end of the stream
	bsr.s	ice_long
;% endif
;% if fast or not in_place
	move.l	d1,(sp)			; the size returns through the saved d0
;% endif
;% if fast
	beq.w	ice_exit
;% endif
;% if in_place
	lea	{{ gap - header_bytes }}(a0),a1		; decode to the gap's end, and move down afterwards
;% endif
	lea	0(a1,d1.l),a6		; the end of the output
;% if in_place
	movea.l	a6,a3
;% if gap is odd
	move.b	-(a3),-(sp)		; borrow the odd byte past the result's end
;% endif
;% if gap > 1
	{{ "moveq" if gap <= 257 else "move.w" }}	#{{ gap // 2 - 1 }},d0
ice_borrow:
	move.b	-(a3),-(sp)		; borrow the bytes past the result's end. A pushed
	move.b	-(a3),1(sp)		; byte takes a word, so fill the other half too
	dbf	d0,ice_borrow
;% endif
;% endif
{{ core.start() }}

; Reads d1.l from ({{ fields }})+, at any alignment.
ice_long:
	moveq	#4,d0
ice_long_byte:
	lsl.l	#8,d1
	move.b	({{ fields }})+,d1
	subq.w	#1,d0
	bne.s	ice_long_byte
;% if fast
	rts
;% else
					; with d0 = 0, what follows only returns
;% endif
{{ core.body(compact) }}
;% if fast and (picture or in_place)

	movem.l	{{ borrowed + 32 }}(sp),a0-a1		; the caller's pointers
;% if in_place
	movea.l	{{ borrowed }}(sp),a3		; the size; none of this changes the carry
	adda.l	a0,a3
	bcs.{{ "w" if picture else "s" }}	ice_overtaken
	lea	{{ gap }}(a0),a1
;% endif
	move.l	{{ borrowed }}(sp),d1
;% endif
;% if picture

{{ core.trailer() }}
	lea	0(a1,d1.l),a2
;% include "68000/ice/picture-fast.s" if fast else "68000/ice/picture-small.s"
ice_no_picture:
;% endif
;% if in_place

;% include "68000/ice/move-down.s"
;% endif
ice_exit:
	movem.l	(sp)+,d0-d7/a0-a6
	rts
{{ core.tail(compact) }}
