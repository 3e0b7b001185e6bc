package org.mcvideo.test.sip;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.mcvideo.test.support.Texts.body;
import static org.mcvideo.test.support.Texts.chat;
import static org.mcvideo.test.support.Texts.contentOf;
import static org.mcvideo.test.support.Texts.id;
import static org.mcvideo.test.support.Texts.infoOf;
import static org.mcvideo.test.support.Texts.list;
import static org.mcvideo.test.support.Texts.outcome;
import static org.mcvideo.test.support.Texts.part;
import static org.mcvideo.test.support.Texts.session;
import static org.mcvideo.test.support.Texts.text;
import static org.mcvideo.test.support.Texts.uri;

import com.nimbusds.jose.JOSEException;
import com.nimbusds.jose.JWSAlgorithm;
import com.nimbusds.jose.JWSHeader;
import com.nimbusds.jose.crypto.ECDSASigner;
import com.nimbusds.jose.crypto.MACSigner;
import com.nimbusds.jose.jwk.Curve;
import com.nimbusds.jose.jwk.ECKey;
import com.nimbusds.jose.jwk.JWKSet;
import com.nimbusds.jose.jwk.gen.ECKeyGenerator;
import com.nimbusds.jwt.JWTClaimsSet;
import com.nimbusds.jwt.PlainJWT;
import com.nimbusds.jwt.SignedJWT;
import com.sun.net.httpserver.HttpServer;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.Base64;
import java.util.Date;
import java.util.List;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.sip.message.Part;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.test.support.Call;
import org.mcvideo.test.support.LabTest;
import org.mcvideo.test.support.Phone;
import org.mcvideo.xml.body.Param;

/** TS 24.281 7.3, and whom the server believes. */
class AuthorisationTest extends LabTest {
  private static final String PUBLIC = "sip:6505550100@ims.example";

  private static UnaryOperator<SipRequest> asserting(String identity) {
    return request -> request.plus("P-Asserted-Identity", "<" + identity + ">");
  }

  private JWTClaimsSet.Builder claims() {
    return new JWTClaimsSet.Builder()
        .issuer("https://idms.mcvideo.example")
        .claim("mcvideo_id", id("alice"))
        .claim("scope", "openid 3gpp:mc:video_service")
        .expirationTime(Date.from(lab.loops.now().plusSeconds(60)));
  }

  private static String sign(JWTClaimsSet.Builder claims, ECKey key) throws JOSEException {
    var token =
        new SignedJWT(
            new JWSHeader.Builder(JWSAlgorithm.ES256).keyID(key.getKeyID()).build(),
            claims.build());
    token.sign(new ECDSASigner(key));
    return token.serialize();
  }

  @ParameterizedTest
  @ValueSource(strings = {"public-key", "jwks", "url"})
  void aTokenIsCheckedAgainstTheConfiguredKeys(String source) throws Exception {
    ECKey key = new ECKeyGenerator(Curve.P_256).keyID("one").generate();
    byte[] jwks = new JWKSet(key).toString().getBytes(UTF_8);
    HttpServer idms = HttpServer.create(new InetSocketAddress("127.0.0.1", 0), 0);
    idms.createContext(
        "/",
        exchange -> {
          exchange.sendResponseHeaders(200, jwks.length);
          exchange.getResponseBody().write(jwks);
          exchange.close();
        });
    idms.start();
    try {
      lab.config
          .write("jwks", new String(jwks, UTF_8))
          .write(
              "public-key",
              "-----BEGIN PUBLIC KEY-----\n"
                  + Base64.getMimeEncoder().encodeToString(key.toPublicKey().getEncoded())
                  + "\n-----END PUBLIC KEY-----\n")
          .edit(
              "server.xml",
              "<lab-key/>",
              source.equals("url")
                  ? "<jwks>http://127.0.0.1:" + idms.getAddress().getPort() + "/</jwks>"
                  : "<%s>%1$s</%1$s>".formatted(source));
      Phone alice = lab.start().newPhone("alice");
      var symmetric = new SignedJWT(new JWSHeader(JWSAlgorithm.HS256), claims().build());
      symmetric.sign(new MACSigner(key.toPublicKey().getEncoded()));
      for (String bad :
          List.of(
              "not-a-token",
              new PlainJWT(claims().build()).serialize(),
              symmetric.serialize(),
              lab.token(alice.id),
              sign(claims(), new ECKeyGenerator(Curve.P_256).keyID("one").generate()),
              sign(claims().issuer("https://other.example"), key),
              sign(claims().expirationTime(Date.from(lab.loops.now().minusSeconds(1))), key),
              sign(claims().expirationTime(null), key),
              sign(claims().notBeforeTime(Date.from(lab.loops.now().plusSeconds(600))), key),
              sign(claims().claim("scope", "3gpp:mc:video_service_x"), key),
              sign(claims().claim("mcvideo_id", id("nobody")), key))) {
        assertThat(outcome(alice.ask(alice.settings(bad, "manual")))).isEqualTo("403/101");
        assertThat(outcome(alice.register(bad, 60))).isEqualTo("403/101");
      }
      alice.invite(chat("fire-chat")).expect("404/141");

      assertThat(alice.register(sign(claims(), key), 60).status()).isEqualTo(200);
      alice.join("fire-chat");
    } finally {
      idms.stop(0);
    }
  }

  @Test
  void anAssertedIdentityCountsOnlyFromAListedPeer() {
    Phone core = lab.start().newPhone("alice");
    assertThat(
            core.ask(
                    asserting(PUBLIC)
                        .apply(core.settings(lab.token(id("alice")), "manual").set("Expires", 60)))
                .status())
        .isEqualTo(200);
    lab.newPhone("someone")
        .invite(chat("fire-chat"), asserting("tel:+16505550100>, <" + PUBLIC))
        .expect("200");

    Phone outsider = lab.newPhone("dave", "127.0.0.9", lab.address);
    outsider.invite(chat("fire-chat"), asserting(PUBLIC)).expect("404/141");
    outsider
        .invite(
            chat("fire-chat") + uri("mcvideo-calling-user-id", "alice"),
            invite -> Phone.to(id("controlling"), asserting(id("participating")).apply(invite)))
        .expect("403/100");

    // With a token of his own he is Dave, whatever he claims, and takes nobody's identity over.
    assertThat(
            outsider
                .ask(
                    asserting(PUBLIC)
                        .apply(
                            outsider
                                .settings(lab.token(id("dave")), "manual")
                                .set("From", "<" + PUBLIC + ">;tag=1")
                                .set("Expires", 60)))
                .status())
        .isEqualTo(200);
    outsider
        .invite(chat("fire-chat") + uri("mcvideo-calling-user-id", "alice"), asserting(PUBLIC))
        .expect("403/116");
    core.invite(chat("fire-chat"), asserting(PUBLIC)).expect("200");
  }

  @Test
  void aDirectClientIsKnownOnlyOnItsOwnFlow() {
    lab.start().phone("alice");
    Phone impostor = lab.newPhone("alice");
    impostor.invite(chat("fire-chat")).expect("404/141");
    assertThat(impostor.register("", 60).status()).isEqualTo(200);
    impostor.invite(chat("fire-chat")).expect("404/141");
  }

  @Test
  void directClientsAreRefusedUnlessConfigured() {
    lab.config.edit("server.xml", "<direct-clients/>", "");
    assertThat(outcome(lab.start().newPhone("alice").register(lab.token(id("alice")), 60)))
        .isEqualTo("403/101");
  }

  @Test
  void aSubscriberCannotPoseAsAServerThroughTheCore() {
    lab.config.edit("server.xml", " any-server=\"true\"", "");
    lab.start()
        .newPhone("dave")
        .invite(
            chat("fire-chat") + uri("mcvideo-calling-user-id", "alice"),
            invite -> Phone.to(id("controlling"), asserting(PUBLIC).apply(invite)))
        .expect("403/100");
  }

  private SipRequest thirdParty(Phone core, long expires, Part... nested) {
    return core.request("REGISTER", "sip:mcvideo.example")
        .set("To", "<" + PUBLIC + ">")
        .plus("Expires", expires)
        .withBody(body(nested));
  }

  private Part clientsRegister(Phone core, String token) {
    return Part.of(
        "message/sip",
        core.request("REGISTER", "sip:ims.example")
            .withBody(
                body(
                    part("application/vnd.3gpp.mcptt-info+xml", "<other/>"),
                    core.info(text("mcvideo-access-token", token))))
            .encode());
  }

  @Test
  void aThirdPartyRegistrationBindsRefreshesAndEnds() {
    Phone core = lab.start().newPhone("scscf");
    assertThat(core.ask(thirdParty(core, 100, clientsRegister(core, "forged"))).status())
        .isEqualTo(200);
    core.invite(chat("fire-chat"), asserting(PUBLIC)).expect("404/141");
    Part register = clientsRegister(core, lab.token(id("alice")));
    assertThat(
            lab.newPhone("scscf", "127.0.0.9", lab.address)
                .ask(thirdParty(core, 100, register))
                .status())
        .isEqualTo(403);

    core.ask(
        thirdParty(
            core,
            100,
            register,
            Part.of(
                "message/sip",
                SipResponse.of(200)
                    .plus("P-Associated-URI", "<" + PUBLIC + ">, <tel:+16505550100>")
                    .encode())));
    lab.advanceSeconds(90);
    core.ask(thirdParty(core, 100));
    lab.advanceSeconds(90);
    Call call = core.invite(chat("fire-chat"), asserting("tel:+16505550100"));
    call.expect("200");
    core.invite(
            chat("fire-chat"),
            invite -> invite.plus("P-Served-User", "<" + PUBLIC + ">;sescase=orig;regstate=reg"))
        .expect("200");
    core.invite(chat("fire-chat")).expect("404/141");

    core.ask(thirdParty(core, 0));
    call.accept("BYE");
    core.invite(chat("fire-chat"), asserting(PUBLIC)).expect("404/141");
  }

  @Test
  void bindingsExpireButRunningCallsAreNotCut() {
    Phone registered = lab.start().newPhone("alice");
    registered.register(lab.token(registered.id), 30);
    Phone published = lab.newPhone("bob");
    published.ask(published.settings(lab.token(published.id), "manual").set("Expires", 30));
    Phone shortToken = lab.newPhone("carol");
    shortToken.ask(shortToken.settings(lab.token(shortToken.id, Duration.ofSeconds(31)), "manual"));
    lab.advanceSeconds(29);
    List<Call> calls =
        Stream.of(registered, published, shortToken).map(phone -> phone.join("fire-chat")).toList();

    lab.advanceSeconds(3);

    assertThat(lab.metric("bindings")).isZero();
    for (Call call : calls) {
      call.phone.invite(chat("fire-chat")).expect("404/141");
      call.phone.expectNothing();
      call.bye();
    }
    lab.phone("dispatch")
        .invite(
            session("private", ""),
            invite -> invite.withBody(invite.body().plus(body(list("bob")))))
        .expect("404");
  }

  @Test
  void settingsAreKeptByEntityTagAndShownOnlyToTheirUser() {
    Phone first = lab.start().newPhone("limited");
    assertThat(outcome(first.ask(first.settings("", "manual")))).isEqualTo("404/141");
    SipResponse ok = first.ask(first.settings(lab.token(first.id), "automatic"));
    assertThat(ok.body().isEmpty()).isTrue();
    Call events = first.subscribe(id("participating"), "poc-settings", "limited", 600);
    events.expect("200");
    assertThat(contentOf(events.accept("NOTIFY"), Bodies.SETTINGS)).contains("automatic");
    lab.phone("dispatch")
        .subscribe(id("participating"), "poc-settings", "limited", 600)
        .expect("403/100");

    assertThat(first.ask(first.settings("", "manual").plus("SIP-If-Match", "stale")).status())
        .isEqualTo(412);
    SipResponse changed =
        first.ask(
            first.settings("", "manual-answer").plus("SIP-If-Match", ok.required("SIP-ETag")));
    assertThat(contentOf(events.accept("NOTIFY"), Bodies.SETTINGS)).contains(">manual<");

    Phone second = lab.newPhone("limited");
    assertThat(
            infoOf(second.ask(second.settings(lab.token(second.id), "manual").set("Expires", 60)))
                .isTrue(Param.MULTIPLE_DEVICES_IND))
        .isTrue();
    Phone third = lab.newPhone("limited");
    assertThat(outcome(third.ask(third.settings(lab.token(third.id), "manual"))))
        .isEqualTo("486/166");

    assertThat(
            first
                .ask(
                    first
                        .request("PUBLISH")
                        .plus("Event", "poc-settings")
                        .plus("Expires", 0)
                        .plus("SIP-If-Match", changed.required("SIP-ETag")))
                .status())
        .isEqualTo(200);
    first.invite(chat("open-chat")).expect("404/141");
  }
}
