<?xml version="1.0" encoding="UTF-8"?>
<!-- Sample initial filter criteria for an MCVideo subscriber, as a Cx user profile (TS 29.228).
     Replace the identities and ServerName, and fit the priorities among the subscriber's other
     criteria. "mcvideo ims-lab" serves this file to Kamailio's S-CSCF. See docs/ims.md. -->
<IMSSubscription>
  <PrivateID>001010000000001@ims.example</PrivateID>
  <ServiceProfile>
    <!-- The implicit registration set. A handset registers the identity that it derives from its
         IMSI, which is barred from every other request. The next one is the default. The last
         is the SIP URI that the core translates the number into. -->
    <PublicIdentity>
      <BarringIndication>1</BarringIndication>
      <Identity>sip:001010000000001@ims.example</Identity>
    </PublicIdentity>
    <PublicIdentity>
      <Identity>sip:alice@ims.example</Identity>
    </PublicIdentity>
    <PublicIdentity>
      <Identity>tel:+15550101</Identity>
    </PublicIdentity>
    <PublicIdentity>
      <Identity>sip:+15550101@ims.example</Identity>
    </PublicIdentity>

    <!-- Third-party registration. The client's REGISTER carries the access token, and the response
         the associated identities. DefaultHandling 0: registration goes on if the server is down. -->
    <InitialFilterCriteria>
      <Priority>10</Priority>
      <TriggerPoint>
        <ConditionTypeCNF>1</ConditionTypeCNF>
        <SPT>
          <ConditionNegated>0</ConditionNegated>
          <Group>0</Group>
          <Method>REGISTER</Method>
        </SPT>
      </TriggerPoint>
      <ApplicationServer>
        <ServerName>sip:as.mcvideo.example;transport=tcp</ServerName>
        <DefaultHandling>0</DefaultHandling>
        <Extension>
          <IncludeRegisterRequest/>
          <IncludeRegisterResponse/>
        </Extension>
      </ApplicationServer>
    </InitialFilterCriteria>

    <!-- Originating MCVideo requests. Groups are joined by AND, and the triggers of one group by OR.
         DefaultHandling 1: the request fails if the server is down. Add no terminating criterion:
         the server's own requests to the user must reach the client. -->
    <InitialFilterCriteria>
      <Priority>20</Priority>
      <TriggerPoint>
        <ConditionTypeCNF>1</ConditionTypeCNF>
        <!-- Sent by the registered user, -->
        <SPT>
          <ConditionNegated>0</ConditionNegated>
          <Group>0</Group>
          <SessionCase>0</SessionCase>
        </SPT>
        <!-- with one of these methods, -->
        <SPT>
          <ConditionNegated>0</ConditionNegated>
          <Group>1</Group>
          <Method>INVITE</Method>
        </SPT>
        <SPT>
          <ConditionNegated>0</ConditionNegated>
          <Group>1</Group>
          <Method>PUBLISH</Method>
        </SPT>
        <SPT>
          <ConditionNegated>0</ConditionNegated>
          <Group>1</Group>
          <Method>SUBSCRIBE</Method>
        </SPT>
        <SPT>
          <ConditionNegated>0</ConditionNegated>
          <Group>1</Group>
          <Method>MESSAGE</Method>
        </SPT>
        <SPT>
          <ConditionNegated>0</ConditionNegated>
          <Group>1</Group>
          <Method>REFER</Method>
        </SPT>
        <!-- and marked with the MCVideo ICSI. -->
        <SPT>
          <ConditionNegated>0</ConditionNegated>
          <Group>2</Group>
          <SIPHeader>
            <Header>P-Asserted-Service</Header>
            <Content>.*3gpp-service\.ims\.icsi\.mcvideo.*</Content>
          </SIPHeader>
        </SPT>
        <SPT>
          <ConditionNegated>0</ConditionNegated>
          <Group>2</Group>
          <SIPHeader>
            <Header>P-Preferred-Service</Header>
            <Content>.*3gpp-service\.ims\.icsi\.mcvideo.*</Content>
          </SIPHeader>
        </SPT>
        <SPT>
          <ConditionNegated>0</ConditionNegated>
          <Group>2</Group>
          <SIPHeader>
            <Header>Accept-Contact</Header>
            <Content>.*3gpp-service\.ims\.icsi\.mcvideo.*</Content>
          </SIPHeader>
        </SPT>
      </TriggerPoint>
      <ApplicationServer>
        <ServerName>sip:as.mcvideo.example;transport=tcp</ServerName>
        <DefaultHandling>1</DefaultHandling>
      </ApplicationServer>
    </InitialFilterCriteria>
  </ServiceProfile>
</IMSSubscription>
