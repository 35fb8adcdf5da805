;# Steps Y on to the stream's next byte.
;% macro step(name)
        iny
        bne {{ name }}
        inc source+1
{{ name }}:
{%- endmacro %}
;# The digits of an Elias gamma code, from its first on, into A. Ends with C set.
;# `overflow` is the branch that leaves when a ninth digit comes.
;% macro digits(name, overflow)
{{ name }}_digit:
        asl bits
        rol a
        {{ overflow }}
        asl bits
        bcc {{ name }}_digit
{{ name }}_stop:
        bne {{ name }}_known
        pha                     ; that 1 was the mark
        lda (source),y
{{ step(name ~ "_fetched") }}
        rol a
        sta bits
        pla
        bcc {{ name }}_digit
{{ name }}_known:
{%- endmacro %}
; Bits come in pairs: one that says whether a code ends, then a digit or the kind of the next packet.
; So only the first of a pair can find the byte used up, and only if it seems to end the code.
;
; Y is the stream's low byte, and X counts the output from an address that ends in $80. A match reads
; through X too, so its offset is set once and never stepped. A copy that takes X past $ff goes
; through a slower loop, which leaves the usual ones with one test for each byte.

; Move the zero page by changing this line.
zero_page = {{ zero_page | hex }}

target = zero_page
source = zero_page + 2
bits = zero_page + 4            ; the unread bits, then a 1 that marks their end
last_x = zero_page + 5          ; X at the end of this packet
pages = zero_page + 6           ; how often X wraps before that
offset_high = target            ; `target` has been read by then

depack:
        ldy source
        lda #0
        sta source
        sta pages
        lda #$7f                ; the first offset is 1
        sta match_load+1
        sec
        adc target              ; adds $80, which gives the same byte and carry as taking it away
        tax
        stx last_x
        lda target+1
        sbc #0
        sta literal_store+2
        sta match_store+2
        sta match_load+2
        lda #$80
        sta bits
        bne literals            ; always

long_literals:
        jsr read_long_count
        clc
        adc last_x
        sta last_x
        bcc literals_to_wrap
wrapping_literals:
        inc pages
literals_to_wrap:
        lda literal_store+2
        sta wrapping_store+2
wrapping_literal:
        lda (source),y
wrapping_store:
        sta $ff80,x
{{ step("wrapping_stepped") }}
        inx
        bne wrapping_literal
        jsr next_page
        bne literals_to_wrap
        beq literal_test        ; always

literal_page:
        inc source+1
        bcc literal_stepped     ; always: X is below `last_x`

literals:
        lda #1
        asl bits
        bcs literals_stop
{{ digits("literals", "bcs long_literals") }}
        clc
        adc last_x
        sta last_x
        bcs wrapping_literals
literal:
        lda (source),y
literal_store:
        sta $ff80,x
        iny
        beq literal_page
literal_stepped:
        inx
literal_test:
        cpx last_x
        bne literal
        asl bits
        bcs new_offset

        lda #1                  ; a repeat
        asl bits
        bcs repeat_stop
{{ digits("repeat", "bcs long_repeat") }}
        clc
        bcc match               ; always

long_repeat:
        jsr read_long_count
        clc
        bcc long_copy           ; always
done:
        rts

; The high part comes inverted, which is 128 short of negated. The $80 in the output's address and
; the set carry in the sum below make up for that.
new_offset:
        lda #$fe
        asl bits
        bcs offset_stop
{{ digits("offset", "bcc done                ; 256 ends the stream") }}
        ror a                   ; C becomes the sign
        sta offset_high
        lda (source),y
{{ step("offset_read") }}
        ror a                   ; the bit that falls out is the length's first
        sta match_load+1
        lda offset_high
        bcc longer
        adc match_store+2
        sta match_load+2
        lda #1
        bcs match               ; always
longer:
        sec
        adc match_store+2
        sta match_load+2
        lda #1
{{ digits("length", "bcs long_match") }}
match:
        adc last_x              ; C is set after a new offset, whose lengths start at 2
        sta last_x
        bcs wrapping_match
match_load:
        lda $ffff,x
match_store:
        sta $ff80,x
        inx
match_test:
        cpx last_x
        bne match_load
        asl bits
        bcs new_offset
        jmp literals

long_match:
        jsr read_long_count
long_copy:
        adc last_x
        sta last_x
        bcc match_to_wrap
wrapping_match:
        inc pages
match_to_wrap:
        lda match_load+1
        sta wrapping_load+1
        lda match_load+2
        sta wrapping_load+2
        lda match_store+2
        sta wrapping_load+5
wrapping_load:
        lda $ffff,x
        sta $ff80,x
        inx
        bne wrapping_load
        jsr next_page
        bne match_to_wrap
        beq match_test          ; always

; Z is set when X is to wrap no more.
next_page:
        inc literal_store+2
        inc match_store+2
        inc match_load+2
        dec pages
        rts

; Goes on with a count whose ninth digit is in C, into `pages` and A. Ends with C set.
long_digit:
        asl bits
        rol a
read_long_count:
        rol pages
        asl bits
        bne long_bit
        pha
        lda (source),y
{{ step("long_fetched") }}
        rol a
        sta bits
        pla
long_bit:
        bcc long_digit
        rts
