        and #$3f                        ; the first record names the track
        ldy #16
zipcode_zone:
        iny                             ; the table has the first track with Y sectors or fewer
        cmp zipcode_zones-17,y
        bcc zipcode_zone
        sty zipcode_sectors
