;# The ZX0 core of a self-extractor. It has only the code that its stream needs.
;% macro step_source(name)
        inc source
        bne {{ name }}
        inc source+1
;%   if has_tail
        bne {{ name }}
        ldx #<stream_tail       ; memory has ended, and the rest of the stream lies by this code
        stx source
        ldx #>stream_tail
        stx source+1
        ldx #0
;%   endif
{{ name }}:
{%- endmacro %}
;% macro fetch(name)
;%   if has_tail
        jsr read_byte
{%- else %}
        lda (source,x)
{{ step_source(name) }}
{%- endif %}
{%- endmacro %}
;# Reads the length of literals or of a repeat into A and `rounds`.
;% macro read_count(name, has_whole_pages)
        lda #1
        jsr read_gamma
{%- if has_whole_pages %}
        cmp #0                  ; a low byte of 0 counts 256 by itself
        bne {{ name }}
        dec rounds
{{ name }}:
{%- endif %}
{%- endmacro %}
; X is 0 between packets. Y counts the output from an address that ends in $80. A match reads through
; Y too, so its offset is set once and never stepped. C stays set through a copy.
;
; Bits come in pairs: one that says whether a code ends, then a digit or the kind of the next packet.
; So only the first of a pair can find the byte used up, and only if it seems to end the code.

next_packet:
first_low = *+1
        ldy #<first_target
literals:
;% if each_packet
{{ each_packet }}
;% endif
{{ read_count("literals_counted", whole_pages_of_literals) }}
;% if in_zero_page
        tax
literal:
source = *+1
        lda a:stream
{{ step_source("literal_read") }}
;% else
        sta count
literal:
{{ fetch("literal_read") }}
;% endif
        sta (target),y
        iny
        bne literal_stored
        inc target+1
literal_stored:
        {{ "dex" if in_zero_page else "dec count" }}
        bne literal
;% if long_literals
        lda rounds
        beq literals_copied
        dec rounds
        bcs literal             ; always
literals_copied:
;% endif
        asl bit_buffer
        bcs new_offset
{{ read_count("repeat_counted", whole_pages_of_repeats) }}
        tax

match:
        lda offset_high
        adc target+1            ; C is set
        sta from+1
copy:
;% if in_zero_page
from = *+1
        lda a:first_page + $7f,y ; the first offset is 1
target = *+1
        sta a:first_page + $80,y
;% else
        lda (from),y
        sta (target),y
;% endif
        iny
        beq next_page
copied:
        dex
        bne copy
;% if long_matches
        lda rounds
        bne next_round
;% endif
        asl bit_buffer
        bcc literals

; The high part comes inverted, which is 128 short of negated. The $80 in the output's address and
; the set carry in the sum above make up for that.
new_offset:
        lda #$fe
        asl bit_buffer
        bcs offset_stop
offset_digit:
        asl bit_buffer
        rol a
        bcc finished            ; an eighth digit ends the stream
        asl bit_buffer
        bcc offset_digit
offset_stop:
        bne offset_known
        jsr refill
        bcc offset_digit
offset_known:
        ror a                   ; C becomes the sign
        sta offset_high
{{ fetch("offset_read") }}
        ror a                   ; the bit that falls out is the length's first
        sta from
        lda #1
        bcs length_known
        jsr digit
length_known:
        tax
        inx                     ; these lengths start at 2
        bcs match               ; always

next_page:
        inc target+1
        inc from+1
        bcs copied              ; always
;% if long_matches
next_round:
        dec rounds
        bcs copy                ; always
;% endif

; Reads an Elias gamma code on top of A. Ends with C set.
digit:
        asl bit_buffer
        rol a
;% if long_matches or long_literals
        rol rounds
;% endif
read_gamma:
        asl bit_buffer
        bcc digit
        bne return
        jsr refill
        bcc digit
return:
        rts

refill:
        pha
{{ fetch("refilled") }}
        rol a                   ; the mark that fell out goes back in
        sta bit_buffer
        pla
        rts
;% if has_tail

read_byte:
        lda (source,x)
{{ step_source("byte_read") }}
        rts
;% endif

finished:
;% if finish_needs_y
        ldy #0
;% endif
{{ finish }}
