package org.mcvideo.test.wire;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.mcvideo.test.support.Texts.id;
import static org.mcvideo.test.support.Texts.outcome;
import static org.mcvideo.test.support.Texts.sdpOf;

import java.io.IOException;
import java.nio.file.Files;
import java.util.List;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.Test;
import org.mcvideo.protocol.SessionMedia;
import org.mcvideo.sip.message.RawMessage;
import org.mcvideo.sip.message.SipMessage;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.test.support.Call;
import org.mcvideo.test.support.LabTest;
import org.mcvideo.test.support.Needs;
import org.mcvideo.test.support.Phone;

/** Other implementations' documents and messages. */
class SamplesTest extends LabTest {
  private static final String USER = "tel:+12025550101";

  private static String sample(String name) throws IOException {
    return Files.readString(Needs.shared("samples/" + name));
  }

  /** A sample with every address moved to loopback, and the phone's own Via. */
  private static SipRequest request(String name, Phone phone, UnaryOperator<String> change)
      throws IOException {
    String text =
        change
            .apply(sample(name))
            .replaceAll("(?m)^(Via|Content-Length):.*\r\n", "")
            .replaceAll("(\\d+\\.\\d+\\.\\d+\\.\\d+|sprout):\\d+", Syntax.hostPort(phone.address()))
            .replaceAll("\\b(10|172|192)\\.\\d+\\.\\d+\\.\\d+", "127.0.0.1")
            .replaceAll("(?i);transport=t\\w+", "");
    return (SipRequest) new RawMessage(text.getBytes(UTF_8)).message();
  }

  private void startWithTheirDocuments() throws IOException {
    lab.config
        .write("service.xml", sample("cims-service-config.xml"))
        .write("users/cims.xml", sample("cims-user-profile.xml"))
        .write("groups/cims.xml", sample("cims-group-chat.xml"))
        .edit("server.xml", id("participating"), "sip:mcvideo_psi@ptt.cims.example.kr");
    lab.start();
  }

  @Test
  void aForeignClientRegistersAffiliatesAndJoinsWithItsOwnDocuments() throws IOException {
    startWithTheirDocuments();
    Phone phone = lab.newPhone("sip:+12025550101@ptt.cims.example.kr");
    String token = lab.token(USER);
    assertThat(
            outcome(
                phone.ask(
                    request(
                        "cims-register.sip",
                        phone,
                        text -> text.replace("placeholder-access-token", token)))))
        .isEqualTo("200");
    SipResponse published = phone.ask(request("cims-publish-affiliation.sip", phone, text -> text));
    assertThat(published.header("Expires")).contains("4294967295");
    Call call = phone.start(request("cims-invite-chat.sip", phone, text -> text), phone.newMedia());
    assertThat(sdpOf(call.expect("200")))
        .contains("RTP/AVP 96\r\n", "RTP/AVP 97\r\n", "mc_queueing");
    call.bye();
    assertThat(outcome(phone.ask(request("cims-invite-prearranged.sip", phone, text -> text))))
        .isEqualTo("404/113");
    phone.ask(
        phone
            .request("REGISTER", "sip:ptt.cims.example.kr")
            .set("To", "<" + phone.id + ">")
            .set("Contact", "*")
            .plus("Expires", 0));
  }

  @Test
  void theirOffersAndAnswersAreUsable() throws IOException {
    for (String name :
        List.of(
            "cims-200-prearranged.sip", "cims-invite-member.sip", "cims-invite-prearranged.sip")) {
      SipMessage<?> message = new RawMessage(sample(name).getBytes(UTF_8)).message();
      assertThat(SessionMedia.of(message).orElseThrow().flaw(true)).as(name).isEmpty();
    }
  }

  @Test
  void theMessagesOfARealCoreAreAnswered() throws IOException {
    sample("clearwater-isc-invite.sip");
    Phone core = lab.start().newPhone("core");
    assertThat(
            outcome(core.ask(request("clearwater-third-party-register.sip", core, text -> text))))
        .isEqualTo("200");
    assertThat(lab.metric("bindings")).as("no token, so no binding").isZero();
    assertThat(
            outcome(
                core.ask(
                    Phone.to(
                        id("participating"),
                        request("clearwater-isc-invite.sip", core, text -> text)))))
        .isEqualTo("404/141");
  }
}
