package org.mcvideo.test.sip;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.mcvideo.test.support.Texts.INFO_TYPE;
import static org.mcvideo.test.support.Texts.body;
import static org.mcvideo.test.support.Texts.chat;
import static org.mcvideo.test.support.Texts.id;
import static org.mcvideo.test.support.Texts.info;
import static org.mcvideo.test.support.Texts.infoXml;
import static org.mcvideo.test.support.Texts.location;
import static org.mcvideo.test.support.Texts.part;
import static org.mcvideo.test.support.Texts.prearranged;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.mcvideo.sip.message.Body;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.test.support.Call;
import org.mcvideo.test.support.LabTest;
import org.mcvideo.test.support.Phone;

/** The known traps of JAIN-SIP, each against a running server. */
class StackTrapsTest extends LabTest {
  private Phone alice;

  @BeforeEach
  void start() {
    alice = lab.start().phone("alice");
  }

  private String options(String extra) {
    return "OPTIONS sip:participating@mcvideo.example SIP/2.0\r\nVia: SIP/2.0/UDP 127.0.0.1:9;rport;branch=z9hG4bK%s\r\nMax-Forwards: 70\r\nFrom: <sip:a@b>;tag=1\r\nTo: <sip:c@d>\r\nCall-ID: %1$s\r\nCSeq: 1 OPTIONS\r\n%s\r\n"
        .formatted(Syntax.randomToken(), extra);
  }

  private SipResponse answerTo(String text) {
    alice.sendRaw(text.getBytes(UTF_8));
    return (SipResponse) alice.expect("a response", message -> message instanceof SipResponse);
  }

  @Test
  void theStackLeavesNoThreadBehindAndNeedsNoLog4j() {
    lab.await(
        () -> "JAIN-SIP's thread to end",
        () ->
            Optional.of(true)
                .filter(
                    t ->
                        Thread.getAllStackTraces().keySet().stream()
                            .noneMatch(thread -> thread.getName().startsWith("EventScanner"))));
    assertThatThrownBy(() -> Class.forName("org.apache.log4j.net.SocketServer"))
        .isInstanceOf(ClassNotFoundException.class);
  }

  @Test
  void theLargestExpiresSurvivesInEveryHeader() {
    assertThat(alice.ask(alice.settings("", "manual")).header("Expires")).contains("4294967295");
    assertThat(alice.ask(alice.affiliation("1").set("Expires", 60)).header("Min-Expires"))
        .contains("4294967295");
    Call events = alice.subscribe(id("participating"), "presence", "alice", Syntax.FOREVER);
    assertThat(events.expect("200").header("Expires")).contains("4294967295");
    assertThat(events.accept("NOTIFY").header("Subscription-State"))
        .contains("active;expires=4294967295");
    SipRequest register =
        alice
            .request("REGISTER", "sip:mcvideo.example")
            .set("To", "<" + alice.id + ">")
            .set("Contact", alice.contact() + ";expires=4294967295");
    // A direct client's registration is capped, and the core's is not.
    register = register.set("To", "<sip:other@ims.example>");
    assertThat(alice.ask(register).required("Contact")).endsWith(";expires=4294967295");
  }

  @Test
  void compactFormsAndListsAreRead() {
    Phone bob = lab.phone("bob", "fire-crew");
    alice.affiliated("fire-crew");
    Call call =
        alice.invite(
            prearranged("fire-crew"),
            invite -> invite.with(invite.headers().without("Accept-Contact"), invite.body()));
    call.expect("403");

    String text =
        new String(
                alice
                    .request("INVITE", alice.newMedia().sdp(), alice.info(prearranged("fire-crew")))
                    .encode(),
                UTF_8)
            .replaceFirst("Accept-Contact: (.*)\r\nAccept-Contact: ", "a: $1,\r\n  ")
            .replaceFirst("Call-ID:", "i:")
            .replaceFirst("From:", "f :")
            .replaceFirst("Content-Type:", "c:")
            .replaceFirst(
                "\r\n",
                "\r\n"
                    + "v: SIP/2.0/UDP 127.0.0.1:9;rport;branch=z9hG4bK1\r\n"
                    + "b: <sip:x@y>\r\n"
                    + "P-Preferred-Identity: <sip:alice@mcvideo.example>, <tel:+12025550100>\r\n");
    alice.sendRaw(text.getBytes(UTF_8));
    bob.expectCall().answer(486);
    assertThat(alice.expect("480", message -> message instanceof SipResponse).toString())
        .startsWith("480");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          OPTIONS sip:participating | OPTIONS  sip:participating | bad start line
          From: <sip:a@b>           | From: <<<\\u0007 "         | bad From header
          From:                     | X-From:                    | missing From header
          Call-ID:                  | X-Call-ID:                 | missing Call-ID header
          CSeq:                     | X-CSeq:                    | missing CSeq header
          CSeq: 1                   | CSeq: one                  | bad CSeq header
          1 OPTIONS                 | 1 INVITE                   | CSeq method differs from the request's
          Max-Forwards:             | X-Max-Forwards:            | missing Max-Forwards header
          Max-Forwards: 70          | no colon here              | a header line has no colon
          To: <sip:c@d>             | To: <sip:c@d>\\r\\nt: <sip:e@f> | more than one To header
          OPTIONS\\r\\n\\r\\n       | OPTIONS\\r\\nl: 50\\r\\nc: a/b\\r\\n\\r\\nshort | body shorter than Content-Length
          OPTIONS\\r\\n\\r\\n       | OPTIONS\\r\\nl: -1\\r\\n\\r\\n | Content-Length is not a number
          OPTIONS\\r\\n\\r\\n       | OPTIONS\\r\\nl: 1\\r\\nl: 2\\r\\n\\r\\nab | conflicting Content-Length headers
          OPTIONS\\r\\n\\r\\n       | OPTIONS\\r\\nc: nonsense\\r\\n\\r\\nab | Content-Type is not a media type
          OPTIONS\\r\\n\\r\\n       | OPTIONS\\r\\n\\r\\nab      | body without Content-Type
          """)
  void aMalformedRequestGets400WithItsCause(String from, String to, String cause) {
    SipResponse response =
        answerTo(
            options("")
                .replace(
                    from.translateEscapes(), to.replace("\\u0007", "\007").translateEscapes()));

    assertThat(response.status()).isEqualTo(400);
    assertThat(response.warnings()).containsExactly(cause);
    assertThat(lab.metric("sip_dropped_total{reason=\"malformed")).isEqualTo(1);
    alice.join("fire-chat");
  }

  @Test
  void whatCannotBeAnsweredIsCounted() {
    for (String garbage :
        List.of(
            "\0\1\2",
            "hello\r\n\r\n",
            "SIP/2.0 200 OK\r\n\r\n",
            options("").replace("Via:", "X-Via:"))) {
      alice.sendRaw(garbage.getBytes(UTF_8));
    }
    alice.sendRaw("\r\n\r\n".getBytes(UTF_8));
    alice.expectNothing();
    assertThat(lab.metric("sip_dropped_total")).isEqualTo(4);
    alice.join("fire-chat");
  }

  @Test
  void aRequestThatLacksWhatItsMethodNeedsGets400() {
    SipRequest publish = alice.affiliation("1");
    assertThat(
            alice.ask(publish.with(publish.headers().without("Event"), publish.body())).warnings())
        .containsExactly("missing Event header");
    assertThat(alice.ask(alice.affiliation("1").set("Expires", "soon")).warnings())
        .containsExactly("Expires is not a number");
    assertThat(
            alice
                .invite(
                    chat("fire-chat"),
                    invite -> invite.with(invite.headers().without("Contact"), invite.body()))
                .expect("400")
                .warnings())
        .containsExactly("missing Contact header");
    alice
        .invite(chat("fire-chat"), invite -> invite.plus("Session-Expires", "never"))
        .expect("400");
    alice
        .invite(chat("fire-chat"), invite -> invite.plus("Record-Route", "nonsense"))
        .expect("400");
  }

  @Test
  void malformedBodiesGet400() {
    String doctype =
        "<!DOCTYPE mcvideoinfo [<!ENTITY x SYSTEM \"file:///dev/null\">]>"
            + infoXml(chat("fire-chat"));
    Map<String, Body> bodies =
        Map.of(
            "DOCTYPE is not allowed", body(alice.newMedia().sdp(), part(INFO_TYPE, doctype)),
            "mcvideoinfo body is not well-formed XML",
                body(alice.newMedia().sdp(), part(INFO_TYPE, "<mcvideoinfo")),
            "emergency-ind is neither true nor false",
                body(
                    alice.newMedia().sdp(),
                    info(chat("fire-chat") + "<emergency-ind>maybe</emergency-ind>")),
            "SDP does not start with v=0",
                body(part("application/sdp", "hello"), info(chat("fire-chat"))),
            "SDP media port is not a number",
                body(
                    alice.newMedia().rewriting(sdp -> sdp.replace("m=video ", "m=video x")).sdp(),
                    info(chat("fire-chat"))),
            "mc_priority is not a number",
                body(alice.newMedia().with("mc_priority=high").sdp(), info(chat("fire-chat"))));
    bodies.forEach(
        (cause, body) ->
            assertThat(alice.invite("", invite -> invite.withBody(body)).expect("400").warnings())
                .containsExactly(cause));
    alice
        .invite(
            chat("fire-chat")
                + "<mcvideo-calling-user-id type=\"Encrypted\"><x/></mcvideo-calling-user-id>")
        .expect("403/140");
    alice.join("fire-chat");
  }

  @Test
  void theBodyIsWhatContentLengthSaysOrElseTheRestOfTheDatagram() {
    String report = new String(location(1, 2).content(), UTF_8);
    String message =
        options("Content-Type: application/vnd.3gpp.location-info+xml\r\n")
            .replace("OPTIONS", "MESSAGE")
            .replace("sip:a@b", alice.id);
    assertThat(answerTo(message + report).status()).isEqualTo(200);
    assertThat(
            answerTo(
                    message.replace("CSeq: 1", "l: " + report.length() + "\r\nCSeq: 2")
                        + report
                        + "<excess")
                .status())
        .isEqualTo(200);
  }

  @Test
  void aLargeDatagramArrivesWhole() {
    alice
        .invite(
            chat("fire-chat"),
            invite ->
                invite.withBody(body(part("text/plain", "é".repeat(30_000))).plus(invite.body())))
        .expect("200");
  }

  @Test
  void aRetransmittedRequestIsAnsweredAgainAndHandledOnce() {
    Call call = alice.invite(chat("fire-chat"));
    call.expect("200");
    lab.advanceSeconds(20);
    alice.send(call.first);
    alice.expectNothing();

    SipRequest bye = alice.send(call.request("BYE"));
    alice.finalResponseTo(bye);
    alice.history.clear();
    alice.send(bye);
    alice.expectNothing();
    assertThat(alice.history.toString()).isEqualTo("[200 OK]");
    assertThat(lab.metric("calls")).isZero();
  }

  @Test
  void aMergedRequestGets482AndALoopEndsWith483() {
    Call call = alice.join("fire-chat");
    alice
        .start(call.first.with(call.first.headers().without("Via"), call.first.body()), null)
        .expect("482");
    alice.invite(chat("fire-chat"), invite -> invite.set("Max-Forwards", 0)).expect("483");
    alice.invite(chat("fire-chat"), invite -> invite.set("Max-Forwards", 1)).expect("483");
  }

  @Test
  void requestsAreHandledInTheOrderOfTheirArrival() {
    Call call = alice.join("fire-chat");
    for (int batch = 0; batch < 20; batch++) {
      List<SipRequest> sent =
          IntStream.range(0, 100).mapToObj(i -> alice.send(call.request("OPTIONS"))).toList();
      // One that was overtaken would get 500 for its CSeq.
      sent.forEach(request -> assertThat(alice.finalResponseTo(request).status()).isEqualTo(200));
    }
  }

  @Test
  void tcpIsFramedAndItsErrorsAreAnswered() throws IOException {
    String one = options("Content-Type: text/plain\r\nContent-Length: 2\r\n") + "hi";
    try (var socket = new Socket(lab.address.getAddress(), lab.address.getPort())) {
      socket.setTcpNoDelay(true);
      assertThat(exchange(socket, "\r\n\r\n")).isEqualTo("\r\n");
      for (char c : one.substring(0, one.length() - 1).toCharArray()) {
        socket.getOutputStream().write(c);
        lab.loops.settle();
      }
      assertThat(exchange(socket, "i" + options("") + options("").replace("<sip:a@b>", "<<<")))
          .containsSubsequence("200 OK", "200 OK", "400 Bad", "bad From header");
      assertThat(exchange(socket, options("Content-Length: 70000\r\n"))).startsWith("SIP/2.0 413");
      assertThat(socket.getInputStream().read()).isEqualTo(-1);
    }
  }

  private String exchange(Socket socket, String text) throws IOException {
    socket.getOutputStream().write(text.getBytes(UTF_8));
    return read(socket);
  }

  private String read(Socket socket) throws IOException {
    InputStream in = socket.getInputStream();
    lab.await(
        () -> "bytes over TCP",
        () -> {
          try {
            return Optional.of(in.available()).filter(count -> count > 0);
          } catch (IOException e) {
            throw new UncheckedIOException(e);
          }
        });
    return new String(in.readNBytes(in.available()), UTF_8);
  }

  @Test
  void aLargeRequestToAProxyMovesToTcpAndBackIfThereIsNone() throws IOException {
    Phone proxy = lab.newPhone("bob");
    UnaryOperator<SipRequest> asserted =
        request ->
            request
                .plus("P-Asserted-Identity", "<sip:6505550100@ims.example>")
                .plus(
                    "Via",
                    "SIP/2.0/UDP "
                        + Syntax.hostPort(proxy.address())
                        + ";branch=z9hG4bK"
                        + Syntax.randomToken()
                        + ", SIP/2.0/UDP 127.0.0.9;branch=z9hG4bK1");
    proxy.ask(asserted.apply(proxy.settings(lab.token(proxy.id), "automatic").set("Expires", 30)));
    proxy.ask(asserted.apply(proxy.affiliation("1", "fire-crew")));
    alice.affiliated("fire-crew");

    Call overUdp = alice.invite(prearranged("fire-crew"));
    SipRequest fallen = proxy.expectCall().answer(486).first;
    assertThat(fallen.required("Via")).startsWith("SIP/2.0/UDP");
    assertThat(fallen.encode().length).isGreaterThan(1300);
    overUdp.expect("480");

    try (var listener =
        new ServerSocket(proxy.address().getPort(), 1, proxy.address().getAddress())) {
      alice.invite(prearranged("fire-crew"));
      lab.loops.settle();
      try (Socket socket = listener.accept()) {
        assertThat(read(socket))
            .startsWith("INVITE sip:6505550100@ims.example SIP/2.0\r\nVia: SIP/2.0/TCP");
      }
    }
  }
}
