 moveq #0,d1
 add.l d0,d1
 addq.l #1,d1
 move.l d1,d0
