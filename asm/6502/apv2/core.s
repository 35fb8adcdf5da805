;# The apv2 core. Y is 0 throughout, except while it counts the steps of the multiplication.
;% import "6502/frame/shared.s" as shared
;# Where the tables allow it, a tree's number is its first page, and no base is added.
;% set aligned = table_page is not none and table_page % 32 == 13
;% set bias = table_page - 13 if aligned else 0
; A tree's number both finds its pages and tells when it is done: the number shares a bit with
; the node's high byte after 8 decisions (1) or after 12 ($10).
LENGTH_TREE = {{ (bias + 13) | hex }}
LITERAL_TREE = {{ (bias + 15) | hex }}
OFFSET_TREE = {{ (bias + 16) | hex }}

next_packet:
;% if each_packet
{{ each_packet }}
;% endif
        lda #LENGTH_TREE
        jsr read_tree
        stx length
        bne match
        inc length              ; a literal leaves the copy loop like a match of one byte
        lda #LITERAL_TREE
        jsr read_tree
        txa
        bcc put_byte            ; always
match:
        lda #OFFSET_TREE
        jsr read_tree
        sbc #$0f                ; C is clear: this drops the tree's leading 1, and sets C
        bne new_offset
        cpx #0                  ; sets C too
        beq copy_byte           ; 0 repeats the last offset
new_offset:
        stx offset_low
        sta offset_high
copy_byte:
{{ shared.load_source() }}
{{ shared.put_byte() }}
        dec length
        bne copy_byte
        lda target
        cmp end_low
;% if may_wrap
        bne next_packet
        lda target+1
        cmp end_high
        bne next_packet
;% else
        lda target+1
        sbc end_high
        bcc next_packet
;% endif
{{ finish }}

; Decodes a value from tree A. Returns its low byte in X (and Z), the rest in A, and C clear.
read_tree:
        sta tree
        lda #1
        sta node                ; the node's low byte is the low byte of its address as well
        anc #0                  ; A = 0 and C clear
next_decision:
        sta node_high
        adc tree
;% if not aligned
        adc #<((>tables) - LENGTH_TREE)
;%   if table_page is none or table_page < 13
        clc
;%   endif
;% endif
        sta node+1

; One decision. The bit is 1 if state_low < p. Its own share f of the 256 slots is p for a 1, and
; 256-p for a 0; the other bit's share is g = 256-f.
        lda (node),y
        sbc state_low           ; C was clear, so it is now the bit
        eor #$ff                ; state_low - p: the slot within a 0's share
        bcc slot_known
        lda state_low
slot_known:
        tax
        php
        lda (node),y
        bcc other_share_known
        eor #$ff
        adc #0                  ; negates, as C is set
other_share_known:
        sta other_share
        lsr a                   ; Either way round, learning takes max(1, g/16) from g.
        lsr a
        lsr a
        lsr a
        cmp #1                  ; C clear takes the 1 where g/16 is 0
        eor #$ff
        adc other_share
        beq learned             ; g stays at least 1
        plp
        php
        bcc chance_known
        eor #$ff
        adc #0
chance_known:
        sta (node),y
learned:

; state = f * state_high + slot, by shifting and adding. The product replaces the multiplier
; bit by bit, and the slot, as the first value of A, ends up in its low byte.
        lda state_high
        lsr a
        sta state_low
        txa
;% if fast
;%   for step in range(7)
        bcc shift_{{ step }}
        sbc other_share
shift_{{ step }}:
        ror a
        ror state_low
;%   endfor
        sbc other_share         ; the state's top bit is always set
        ror a
        ror state_low
        tax                     ; C is the 0 that `lsr` put in
        bmi refilled
        bpl read_bit            ; always
;% else
        ldy #8
multiply:
        bcc shift
        sbc other_share         ; with C set, taking g is adding f, and carries the same way
shift:
        ror a
        ror state_low
        dey
        bne multiply
        tax
        bcc check_state         ; always: C is the 0 that `lsr` put in
;% endif
{{ shared.read_bit("x", has_tail) }}
        rol state_low
        rol a                   ; a 0 comes out, so C is clear for the next bit
;% if not fast
check_state:
;% endif
        bpl read_bit
;% if fast
refilled:
;% endif
        sta state_high
        plp
        rol node
        lda node_high
        rol a
        bit tree
;% if fast
        bne tree_done
        jmp next_decision
tree_done:
;% else
        beq next_decision
;% endif
        ldx node
        rts
