<?xml version="1.0" encoding="UTF-8"?>
<!-- A viewer ends the session that has this Call-ID. -->
<scenario name="bye">
  <send retrans="500"><![CDATA[
    BYE sip:[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    From: <sip:[user]@[local_ip]>;tag=[call_id]
    To: <sip:[remote_ip]>
    Call-ID: [call_id]
    CSeq: 2 BYE
    Contact: <sip:[local_ip]:[local_port]>
    Max-Forwards: 70
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
</scenario>
