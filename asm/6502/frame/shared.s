;# Pieces that the apv2 and mix depackers and their frames share.

;# Fetches the next byte into `bit_buffer` through register `r`, and shifts a bit into C.
;% macro read_bit(r, has_tail)
fetch:
stream_address = *+1
        ld{{ r }} stream
        st{{ r }} bit_buffer
        inc stream_address
        bne read_bit
        inc stream_address+1
;% if has_tail
        bne read_bit
        ld{{ r }} #<stream_tail       ; memory has ended, and the rest of the stream lies by this code
        st{{ r }} stream_address
        ld{{ r }} #>stream_tail
        st{{ r }} stream_address+1
;% endif
read_bit:
        ror bit_buffer          ; C is 0, or 1 after a fetch: that 1 marks the end of the byte,
        beq fetch               ; and the buffer is empty when it has come out again
{%- endmacro %}

;# Stores A and steps on. Keeps A and C.
;% macro put_byte()
put_byte:
        sta (target),y
        inc target
        bne stepped
        inc target+1
stepped:
{%- endmacro %}

;# Loads the byte `offset` back from the write position. C must be set.
;% macro load_source()
        lda target              ; C is set
        sbc offset_low
        sta source
        lda target+1
        sbc offset_high
        sta source+1
        lda (source),y
{%- endmacro %}

;# Entry X of mix's curve. Runs for X = 0 to 255 with Y = 0, and leaves everything as it found it.
;% macro curve_entry()
        tya                     ; The curve is two parabolas: its slope falls evenly from a sum
        eor #$80                ; of 0 to a sum of 128, where the chance wraps from top to bottom.
        sta curve,x
        txa
        asl a
        bcs slope_known
        eor #$ff
slope_known:
curve_fraction = *+1
        adc #0                  ; 256 slopes add up to $8000, so this ends at 0 again
        sta curve_fraction
        bcc curve_done
        iny                     ; only even values: see `decide`
        iny
curve_done:
{%- endmacro %}

;# Fills the tables. Starts with X = 0, and ends with X = Y = 0 and the filling in A.
;% macro fill_tables(fill, pages)
        ldy #{{ pages }}
;% if fill
        lda #{{ fill }}
;% else
        txa
;% endif
fill:
        sta tables,x
        inx
        bne fill
        inc fill+2
        dey
        bne fill
{%- endmacro %}
