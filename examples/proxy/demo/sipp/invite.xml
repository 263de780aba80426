<?xml version="1.0" encoding="UTF-8"?>
<!-- A viewer asks a proxy for a movie, and logs the URL to play. -->
<scenario name="invite">
  <send retrans="500"><![CDATA[
    INVITE sip:[service]@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    From: <sip:[user]@[local_ip]>;tag=[call_id]
    To: <sip:[service]@[remote_ip]>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:[local_ip]:[local_port]>
    Max-Forwards: 70
    Bandwidth: [bandwidth]
    Screen: [screen]
    Resume: [resume]
    Old-Proxy: [old_proxy]
    Content-Length: 0
  ]]></send>
  <recv response="200">
    <action>
      <ereg regexp=".*" search_in="body" assign_to="body"/>
      <log message="[$body]"/>
    </action>
  </recv>
  <send><![CDATA[
    ACK sip:[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    From: <sip:[user]@[local_ip]>;tag=[call_id]
    To: <sip:[service]@[remote_ip]>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Contact: <sip:[local_ip]:[local_port]>
    Max-Forwards: 70
    Content-Length: 0
  ]]></send>
</scenario>
