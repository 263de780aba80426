<?xml version="1.0" encoding="UTF-8"?>
<!-- A viewer asks the agent for the proxy list, and logs it. -->
<scenario name="list">
  <send retrans="500"><![CDATA[
    OPTIONS sip:[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    From: <sip:[user]@[local_ip]>;tag=[call_id]
    To: <sip:[remote_ip]>
    Call-ID: [call_id]
    CSeq: 3 OPTIONS
    Contact: <sip:[local_ip]:[local_port]>
    Max-Forwards: 70
    Content-Length: 0
  ]]></send>
  <recv response="200">
    <action>
      <ereg regexp=".*" search_in="body" assign_to="body"/>
      <log message="[$body]"/>
    </action>
  </recv>
</scenario>
