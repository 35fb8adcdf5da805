;# The copy loops of both fast decoders. `next` is the code that goes on to the next packet.

;% macro moves(count, size="b", source="a1")
;% if count > 1
	rept	{{ count }}
;% endif
	move.{{ size }}	-({{ source }}),-(a6){{ "\n\tendr" if count > 1 else "" }}
{%- endmacro %}

;# A match of a known length, from d0 = offset value - 32. A byte run enters after the lea.
;# If `shared`, it ends in the long match's moves, which costs a branch.
;% macro match(length, shared=false)
ice_copy_{{ length }}:
	lea	{{ length + (31 if long_units else 30) }}(a6,d0.w),a1
	move.b	(a1),-(a6)
;% if not shared
{{ moves(length - 1) }}
;% else
	bra.s	ice_last_{{ length - 1 }}
;% endif
{%- endmacro %}

;# Matches of d1 + 10 bytes, and the ends of shorter ones.
;% macro long_match(next)
;# In place, less is unrolled, to leave room within 1 KiB for moving the result down.
;% set unrolled = 19 if in_place else 29
;% set round_bits = 3 if in_place else 4
ice_copy_long:
	add.w	d1,d0
	lea	{{ 42 if long_units else 41 }}(a6,d0.w),a1
ice_copy_counted:
	cmpi.w	#{{ unrolled - 9 }},d1			; beyond this, longs repay their set-up
	bge.s	ice_copy_bulk
	add.w	d1,d1
	neg.w	d1
	jmp	ice_last_10(pc,d1.w)
{{ moves(unrolled - 10) }}
ice_last_10:
{{ moves(2) }}
;% for count in range(8, 2, -1)
ice_last_{{ count }}:
{{ moves(1) }}
;% endfor
ice_last_2:
{{ moves(2) }}
ice_copied:
{{ next }}
ice_copy_bulk:
	addi.w	#10,d1
	bsr.s	ice_bulk
	bra.s	ice_copied

; Copies d1 bytes down from a1 to a6, by longs if they are an even distance apart.
ice_bulk:
	move.w	a6,d0
	sub.w	a1,d0
	lsr.w	#1,d0
	bcs.s	ice_bulk_bytes
	move.w	a6,d0
	lsr.w	#1,d0
	bcc.s	ice_bulk_aligned
	move.b	-(a1),-(a6)
	subq.w	#1,d1
ice_bulk_aligned:
	moveq	#28,d0			; jump into the loop for the part of a round
	and.w	d1,d0
	lsr.w	#1,d0
	neg.w	d0
	jmp	ice_bulk_longs_end(pc,d0.w)
ice_bulk_longs:
{{ moves(8, "l") }}
ice_bulk_longs_end:
	subi.w	#32,d1
	bcc.s	ice_bulk_longs
	andi.w	#3,d1
ice_bulk_bytes:
	moveq	#{{ 2 ** round_bits - 1 }},d0
	and.w	d1,d0
	lsr.w	#{{ round_bits }},d1
	add.w	d0,d0
	neg.w	d0
	jmp	ice_bulk_round_end(pc,d0.w)
ice_bulk_round:
{{ moves(2 ** round_bits) }}
ice_bulk_round_end:
	dbf	d1,ice_bulk_round
	rts
{%- endmacro %}
