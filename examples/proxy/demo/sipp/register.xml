<?xml version="1.0" encoding="UTF-8"?>
<!-- A viewer or a proxy registers with the agent.
     The key "news" is a Round-Trips or a Load header. -->
<scenario name="register">
  <send retrans="500"><![CDATA[
    REGISTER sip:[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    From: <sip:[user]@[local_ip]>;tag=[call_id]
    To: <sip:[user]@[remote_ip]>
    Call-ID: [call_id]
    CSeq: 1 REGISTER
    Contact: <sip:[local_ip]:[local_port]>
    Max-Forwards: 70
    [news]
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
</scenario>
