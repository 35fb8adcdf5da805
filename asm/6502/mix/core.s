;# The mix core. src/mix/expense.rs knows the size of each part.
;% import "6502/frame/shared.s" as shared
;% macro contexts(list, last_call)
;%   for code in list
;%     for line in code
        {{ line }}
;%     endfor
;%     if not loop.last
        jsr weigh
;%     elif last_call
        jsr {{ last_call }}
;%     endif
;%   endfor
;% endmacro
;# Turns the context in A into a page of the tables. With `weigh` to follow, C must end up clear.
;% macro find_page()
;%   if half_page
        lda #>tables
        clc
;%   elif table_page is not none and table_page + page_mask == 255
        ora #>tables            ; the pages are those that have these bits
;%     if not counter
        clc
;%     endif
;%   elif page_mask < 128
        anc #{{ page_mask | hex }}                ; and, which also clears C
        adc #>tables
;%   else
        and #{{ page_mask | hex }}
        clc
        adc #>tables
;%   endif
;% endmacro
;% if counter
; X and Y are 0 between decisions. With one weight to a decision there is nothing to add up: the
; weight is the chance itself, and `node`, the place in the tree, is the low byte of its address.
;% else
; X and Y are 0 between decisions. Within one, X is twice the number of weights added so far, and
; Y is their sum. `node` is the place in the tree; a pointer to each weight follows it.
;% endif

next_packet:                    ; A is the byte that the last offset would copy next
;% if each_packet
{{ each_packet }}
;% endif
;% if stores_match_byte
        sta match_byte
;% endif
;% if guess
;%   for line in guess.code
        {{ line }}
;%   endfor
        sta guess
;%   if guess.key
        lda #{{ guess.key | hex }}
        sta guess_bits
;%   else
        stx guess_bits
;%   endif
        lda #(>tables) + {{ guess.page | hex }}
        sta node+{{ 2 * literal_contexts | length + 3 }}
;% endif
        stx node                ; Node 0 decides the kind of packet. A 1 leads on to node 1, the
literal_bit:                    ; root of the literal's tree, and comes out in C after 8 more bits.
;% if guess
{{ contexts(literal_contexts, "weigh") }}        lda node                ; the bits so far, less as many of the guess and its next
        asl a
        sbc guess_bits
        jsr weigh_at
        asl guess
        rol guess_bits
        jsr decide
        rol node
;% else
{{ contexts(literal_contexts, "weigh_and_decide") }}        rol node
;% endif
        bcs literal
        bne literal_bit
        jsr number_bit
;% if field_key
        lda #{{ field_key | hex }}
        sta field
;% else
        stx field
;% endif
        bcc match_length        ; the last offset again
        jsr read_number
        lda number
        sta offset_low
        lda number_high
        sta offset_high
match_length:
        jsr read_number
        inc number              ; the copy loop counts before it stores; 255 marks the end
        bne copy_byte
{{ finish }}

literal:
        lda node
        inc number              ; from 0: a literal leaves the copy loop after one byte
;% if long_matches
        stx number_high
;% endif
        stx field
{{ shared.put_byte() }}
;% if history_bytes > 2
        sta history
;% elif history_bytes == 2
        ldx history+1
        stx history+2
        sta history+1
        ldx #0
;% elif history_bytes == 1
        sta history+1
;% endif
;% if tracks_opcodes
        dec operands_left
        bpl tracked
;%   if stores_opcode
        sta opcode
;%   endif
;%   if knows_rts
        cmp #$60
        beq no_operand
;%   endif
;%   if knows_jsr
        cmp #$20
        beq two_operands
;%   endif
;%   if knows_immediate
        and #$1d
        cmp #$09
        beq one_operand
;%   endif
        and #$0d                ; the opcode's column nearly always gives its length
        cmp #$08
        beq no_operand
        bcc one_operand
two_operands:
        inx
one_operand:
        inx
no_operand:
        stx operands_left
;%   if history_bytes < 3
        ldx #0
;%   endif
tracked:
        sec
;% endif
;% if history_bytes > 2
        ldx #{{ history_bytes }}
age_history:
        lda history-1,x
        sta history,x
        dex
        bne age_history
;% endif
copy_byte:
{{ shared.load_source() }}
count_byte:
        dec number
        bne put_byte
;% if long_matches
        dec number_high         ; each is worth 255 bytes
        bpl count_byte
;% endif
.if * - next_packet <= 126
        {{ "bmi" if long_matches else "beq" }} next_packet         ; always
.else
        jmp next_packet
.endif

; Reads a gamma code into `number`, and returns with C set. The C that it is called with tells an
; offset and the two kinds of length apart.
read_number:
        rol field
        stx node
        stx number_high
        lda #1
        sta number
next_number_bit:
        jsr number_bit
        bcs return
        jsr number_bit
        rol number
        rol number_high
        bcc next_number_bit     ; always

;% if not counter
; Adds the weight that context A has for this node. Returns the sum's chance in A, and Z clear.
weigh:
{{ find_page() }}        sta node+3,x
        lda node,x              ; Each context turns its tree a little further round its page, so
        adc #{{ turn | hex }}                ; that the busy nodes of two that share a page do not meet.
;% if half_page
        ora #$80
;% endif
weigh_at:
        sta node+2,x
        tya
        adc (node+2,x)          ; C is left over, but the same for this weight every time
        bvs weighed             ; a sum that would overflow is sure enough already
        tay
weighed:
;% if uses_curve
        lda curve,y
;% else
        tya
        eor #$80
        and #$fe
;% endif
        inx
        inx
return:
        rts

;% endif
; Decides the next bit of a number, and returns it in C.
number_bit:
        dec node
{{ contexts(number_contexts, none) }}weigh_and_decide:
;% if counter
{{ find_page() }}        sta node+1
;% else
        jsr weigh
;% endif
        bne decide              ; always
{{ shared.read_bit("y", has_tail) }}
        rol state_low
        rol state_high

; Decides a bit, learns from it, and returns it in C. A 1 has A+1 of the 256 slots, and A is even.
decide:
        ldy state_high
        cpy #{{ floor }}
        bcc read_bit
;% if counter
        lda (node,x)
        and #$fe
;% endif
        cmp state_low
        php
        sta share
        eor #$fe                ; 254-A: a 0's share less 1, and with C above it the error plus 256
        bcs share_known
        sta share
        iny                     ; one more addition, which always carries, takes off a 1's slots
share_known:
        ror a
;% for shift in range(rate - 2)
        lsr a
;% endfor
;% if decay
        alr #$fe                ; shifts, and clears C: the step is rounded down
;% else
        lsr a                   ; C rounds the step
;% endif
        adc #{{ (256 - 256 // 2 ** rate) | hex }}
;% if counter
        clc
        adc (node,x)
        sta (node,x)
;% else
        sta step
learn:
        lda (node,x)
;% if decay
        cmp #$80                ; a negative weight gets 1 back, so that all drift toward 0
;% else
        clc
;% endif
        adc step
        sta (node,x)
        dex
        dex
        bne learn
;% endif
        lda state_low           ; state = state_high * share + state_low. The high byte is small,
multiply:                       ; so adding is as quick as shifting, and shorter.
        sec
        adc share
        bcs carried
        dec state_high          ; what is left of it is the number of carries
carried:
        dey
        bne multiply
        sta state_low
        plp
;% if counter
return:
;% endif
        rts
