; apv2 depacker, small; the format is by ferris of Logicoma
;
; Pack with:   crunchlab pack --format apv2 IN -o OUT
; Call:        jsr depack, with the output's address in `target`
; In place:    the packed file may overlap the output, if it ends at least `crunchlab info`'s margin beyond it
; Memory:      tables, stream and output must show as RAM; decimal mode off
; In:          a = the packed file's address, low byte
;              x = its high byte
; Clobbers:    a, x, y, condition flags
; Zero page:   $02-$12
; Stack:       3 bytes, besides the return address
; Work memory: $0600-$18ff (4864 bytes): tables, page-aligned
; Over-read:   none
; Code:        modifies itself, so it must run from RAM
; Size:        263 bytes

        .setcpu "6502X"

; Move the zero page and the tables by changing these two lines.
zero_page = $02
tables = $0600

tables_end = tables + 19 * 256
stream = $ffff                  ; only holds the place of the caller's address
target = zero_page + 0
end_low = zero_page + 2
end_high = zero_page + 3
state_low = zero_page + 4
state_high = zero_page + 5
bit_buffer = zero_page + 6
source = zero_page + 7
offset_low = zero_page + 9
offset_high = zero_page + 10
other_share = zero_page + 11
tree = zero_page + 12
node_high = zero_page + 13
node = zero_page + 14
length = zero_page + 16

depack:
        sta source
        stx source+1
        clc
        adc #10                 ; the stream follows the header
        sta stream_address
        bcc header_skipped
        inx
header_skipped:
        stx stream_address+1
        ldy #4
        clc
        lda (source),y          ; the unpacked size
        adc target
        sta end_low
        iny
        lda (source),y
        adc target+1
        sta end_high
        ldy #8
        lda (source),y          ; the coder's first state
        sta state_low
        iny
        lda (source),y
        sta state_high
        ldx #1
        stx bit_buffer          ; empty
        dex
        lda #>tables            ; an earlier call has moved the address on
        sta fill+2
        ldy #19
        lda #110
fill:
        sta tables,x
        inx
        bne fill
        inc fill+2
        dey
        bne fill

; A tree's number both finds its pages and tells when it is done: the number shares a bit with
; the node's high byte after 8 decisions (1) or after 12 ($10).
LENGTH_TREE = $0d
LITERAL_TREE = $0f
OFFSET_TREE = $10

next_packet:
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
        lda target              ; C is set
        sbc offset_low
        sta source
        lda target+1
        sbc offset_high
        sta source+1
        lda (source),y
put_byte:
        sta (target),y
        inc target
        bne stepped
        inc target+1
stepped:
        dec length
        bne copy_byte
        lda target
        cmp end_low
        bne next_packet
        lda target+1
        cmp end_high
        bne next_packet
        rts

; Decodes a value from tree A. Returns its low byte in X (and Z), the rest in A, and C clear.
read_tree:
        sta tree
        lda #1
        sta node                ; the node's low byte is the low byte of its address as well
        anc #0                  ; A = 0 and C clear
next_decision:
        sta node_high
        adc tree
        adc #<((>tables) - LENGTH_TREE)
        clc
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
fetch:
stream_address = *+1
        ldx stream
        stx bit_buffer
        inc stream_address
        bne read_bit
        inc stream_address+1
read_bit:
        ror bit_buffer          ; C is 0, or 1 after a fetch: that 1 marks the end of the byte,
        beq fetch               ; and the buffer is empty when it has come out again
        rol state_low
        rol a                   ; a 0 comes out, so C is clear for the next bit
check_state:
        bpl read_bit
        sta state_high
        plp
        rol node
        lda node_high
        rol a
        bit tree
        beq next_decision
        ldx node
        rts

