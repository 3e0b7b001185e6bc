package org.mcvideo.test.faults;

import static org.assertj.core.api.Assertions.assertThat;
import static org.mcvideo.test.support.Texts.EMERGENCY;
import static org.mcvideo.test.support.Texts.body;
import static org.mcvideo.test.support.Texts.chat;
import static org.mcvideo.test.support.Texts.flag;
import static org.mcvideo.test.support.Texts.infoOf;
import static org.mcvideo.test.support.Texts.list;
import static org.mcvideo.test.support.Texts.prearranged;
import static org.mcvideo.test.support.Texts.session;

import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.mcvideo.sip.message.SipMessage;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.test.support.Call;
import org.mcvideo.test.support.Connection;
import org.mcvideo.test.support.NameServer;
import org.mcvideo.test.support.Phone;
import org.mcvideo.xml.body.Param;

/**
 * Connections that close, names that must be looked up, and hops that are silent (RFC 3261 18, RFC
 * 3263).
 */
class TransportTest extends FaultTest {
  private static final String PUBLIC = "<sip:alice@ims.example>";

  private Connection.Acceptor proxy;
  private Connection connection;
  private Phone alice;

  private void startBehindProxy(String... records) throws IOException {
    proxy = Connection.Acceptor.on(lab, new InetSocketAddress("127.0.0.1", 0));
    NameServer.start(
        lab,
        Stream.of(records)
            .map(record -> record.replace("PORT", "" + proxy.port()))
            .toArray(String[]::new));
    alice = lab.start().newPhone("alice");
    alice.vanish();
    connection = Connection.to(lab);
    connection.send(proxied(alice.settings(lab.token(alice.id), "automatic").set("Expires", 600)));
    connection.expect("SIP/2.0 200");
  }

  private SipRequest proxied(SipRequest request) {
    return request
        .plus(
            "Via",
            "SIP/2.0/TCP scscf.example:" + proxy.port() + ";branch=z9hG4bK" + Syntax.randomToken())
        .plus("Via", "SIP/2.0/UDP 127.0.0.1:9;branch=z9hG4bKphone")
        .plus("P-Asserted-Identity", PUBLIC);
  }

  private SipRequest invite(String route) {
    return proxied(alice.request("INVITE", alice.newMedia().sdp(), alice.info(chat("fire-chat"))))
        .plus("Record-Route", "<sip:" + route.replace("PORT", "" + proxy.port()) + ";lr>");
  }

  private void join(String route) throws IOException {
    connection.send(invite(route));
    SipMessage<?> ok = connection.expect("SIP/2.0 200");
    connection.send(
        proxied(
            SipRequest.of("ACK", ok.value("Contact").orElseThrow().uri())
                .plus(ok.headers().only("From", "To", "Call-ID"))
                .plus("CSeq", "1 ACK")
                .plus("Max-Forwards", 70)));
    lab.loops.settle();
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "scscf.example:PORT;transport=tcp",
        "pool.example;transport=tcp",
        "pool.example",
        "unknown.example:PORT;transport=tcp",
        "pool.example:PORT;transport=tcp;maddr=127.0.0.1"
      })
  void aNameInRecordRouteIsResolvedOnceTheConnectionHasClosed(String route) throws IOException {
    startBehindProxy(
        "host-record=scscf.example,127.0.0.1",
        "srv-host=_sip._tcp.pool.example,dead.example,9,1",
        "host-record=dead.example,127.0.0.8",
        "srv-host=_sip._tcp.pool.example,scscf.example,PORT,2");
    join(route);
    connection.close();
    lab.loops.settle();
    accepted(emergency(lab.phone("bob"), "fire-chat", EMERGENCY));
    assertThat(infoOf(proxy.accept().expect("INVITE")).isTrue(Param.EMERGENCY_IND)).isTrue();
  }

  @Test
  void aRouteWithoutATransportIsTriedOverUdpIfTcpIsRefused() throws IOException {
    startBehindProxy();
    Phone udpOnly = lab.newPhone("proxy");
    join(Syntax.hostPort(udpOnly.address()));
    connection.close();
    lab.loops.settle();
    accepted(emergency(lab.phone("bob"), "fire-chat", EMERGENCY));
    udpOnly.expect("the re-INVITE", message -> message.startLine().startsWith("INVITE"));
  }

  @Test
  void aRequestThatTheClosingConnectionSwallowedIsSentAgain() throws IOException {
    startBehindProxy();
    join("127.0.0.1:PORT;transport=tcp");
    alice.ask(
        proxied(alice.settings("", "automatic").set("Expires", 0))
            .set("Via", "SIP/2.0/UDP 127.0.0.1;rport;branch=z9hG4bKoff"));
    SipMessage<?> lost = connection.expect("BYE");
    connection.close();
    Connection second = proxy.accept();
    assertThat(second.expect("BYE").headers()).isEqualTo(lost.headers());

    second.close();
    lab.await(
        () -> "the loss to be counted",
        () ->
            Optional.of(lab.metric("sip_dropped_total{reason=\"unsendable"))
                .filter(count -> count == 1));
  }

  /** Both messages wait for the store, and the connection closes meanwhile. */
  @Test
  void whatWaitsToBeSentFollowsAConnectionThatCloses() throws IOException {
    startBehindProxy();
    join("127.0.0.1:PORT;transport=tcp");
    connection.send(proxied(alice.settings("", "automatic").set("Expires", 0)));
    connection.close();
    Connection second = proxy.accept();
    second.expect("BYE");
    second.expect("SIP/2.0 200");
  }

  @Test
  void aResponseGoesToTheViasPortOnceItsConnectionHasClosed() throws IOException {
    startBehindProxy();
    connection.send(invite("127.0.0.1:PORT;transport=tcp"));
    connection.expect("SIP/2.0 200");
    connection.close();
    lab.advanceSeconds(0.6);
    proxy.accept().expect("SIP/2.0 200");
  }

  @Test
  void withoutANextHopACallReachesTheProxyThatBroughtThePublish() throws IOException {
    startBehindProxy();
    connection.close();
    lab.loops.settle();
    Call caller =
        lab.phone("bob")
            .invite(
                session("private", ""),
                invite -> invite.withBody(invite.body().plus(body(list("alice")))));
    Connection second = proxy.accept();
    SipMessage<?> invite = second.expect("INVITE");
    second.send(SipResponse.of(486).to(invite.headers(), "busy"));
    caller.finalResponse();
  }

  private List<Phone> startWithTwoCores() {
    List<Phone> cores =
        List.of(lab.newPhone("alice", "127.0.0.1", null), lab.newPhone("alice", "127.0.0.1", null));
    lab.config.edit(
        "server.xml",
        "</ims>",
        cores.stream()
                .map(core -> "<next-hop>sip:" + Syntax.hostPort(core.address()) + "</next-hop>")
                .collect(Collectors.joining())
            + "</ims>");
    lab.start();
    for (Phone core : cores) {
      core.aimAt(lab.address);
      core.expectNothing();
    }
    Phone core = cores.get(0);
    core.ask(
        core.settings(lab.token(core.id), "automatic")
            .set("Expires", 60)
            .plus("P-Asserted-Identity", PUBLIC));
    core.ask(core.affiliation("1", "fire-crew").plus("P-Asserted-Identity", PUBLIC));
    return cores;
  }

  private void sendAlert() {
    Phone bob = lab.phone("bob", "fire-crew");
    alert(bob, "fire-crew", flag("alert-ind", true));
    bob.expectMessage();
  }

  @Test
  void aHopThatSendsNo100StaysUpAndTheAlertIsNotDuplicated() {
    List<Phone> cores = startWithTwoCores();
    sendAlert();
    SipRequest message = cores.get(0).expectRequest("MESSAGE");
    for (int second = 0; second < 8; second++) {
      lab.advanceSeconds(1);
      cores.forEach(Phone::expectNothing);
    }
    cores.get(0).reply(message, SipResponse.of(200));
    alert(lab.phone("dispatch", "fire-crew"), "fire-crew", flag("alert-ind", true));
    cores.get(0).expectMessage();
    cores.get(1).expectNothing();
  }

  @Test
  void anAlertLeavesADeadHopWithinFiveSeconds() {
    List<Phone> cores = startWithTwoCores();
    cores.get(0).vanish();
    sendAlert();
    lab.advanceSeconds(4.1);
    cores.get(1).expectMessage();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void anAnswerThroughAHopThatWeHadLeftIsNotLost(boolean second) {
    List<Phone> cores = startWithTwoCores();
    cores.get(0).vanish();
    Call caller = lab.phone("bob", "fire-crew").invite(prearranged("fire-crew"));
    Call slow = cores.get(0).expectCall();
    lab.advanceSeconds(4.1);
    Call other = cores.get(1).expectCall().answer(second ? 200 : 100);
    slow.answer(200);
    if (second) {
      slow.accept("BYE");
    } else {
      other.expectCancel();
    }
    caller.expect("200");
    caller.bye();
    (second ? other : slow).accept("BYE");
  }

  private void startWithCountyByName(String... records) throws IOException {
    NameServer.start(lab, records);
    lab.config.with(
        "<systems><system"
            + " name=\"county\"><next-hop>sip:county.example</next-hop><controlling>sip:controlling@county.example</controlling><groups>county.example</groups></system></systems>");
    lab.start();
  }

  @Test
  void anSrvTargetThatCannotBeLookedUpSpoilsNoOther() throws IOException {
    county = lab.newPhone("sip:controlling@county.example", "127.0.0.5", null);
    startWithCountyByName(
        "host-record=a.county.example,127.0.0.5",
        "srv-host=_sip._udp.county.example,broken.test,5060,1",
        "srv-host=_sip._udp.county.example,a.county.example," + county.address().getPort() + ",2");
    county.aimAt(lab.address);
    Call call = lab.phone("alice").invite(chat(COUNTY_CREW));
    county.expectCall().answer(486);
    call.expect("486");
  }

  @ParameterizedTest
  @ValueSource(strings = {"_sip._tcp.county.example", "by-naptr.county.example"})
  void dnsChoosesTheTransport(String name) throws IOException {
    proxy = Connection.Acceptor.on(lab, new InetSocketAddress("127.0.0.5", 0));
    startWithCountyByName(
        "host-record=a.county.example,127.0.0.5",
        "srv-host=" + name + ",a.county.example," + proxy.port(),
        "naptr-record=county.example,1,1,s,SIP+D2S,,_sip._sctp.county.example",
        "naptr-record=county.example,2,1,s,SIP+D2T,,by-naptr.county.example");
    Call call = lab.phone("alice").invite(chat(COUNTY_CREW));
    connection = proxy.accept();
    connection.send(SipResponse.of(486).to(connection.expect("INVITE").headers(), "busy"));
    call.expect("486");
    proxy.socket().close();
    connection.close();
  }
}
