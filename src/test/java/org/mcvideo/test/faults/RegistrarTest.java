package org.mcvideo.test.faults;

import static org.mcvideo.test.support.Texts.body;
import static org.mcvideo.test.support.Texts.chat;
import static org.mcvideo.test.support.Texts.list;
import static org.mcvideo.test.support.Texts.outcome;
import static org.mcvideo.test.support.Texts.session;
import static org.mcvideo.test.support.Texts.text;

import org.mcvideo.sip.message.Part;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.test.support.Call;
import org.mcvideo.test.support.Phone;

/** Writes the REGISTER requests of direct clients and of an S-CSCF. */
abstract class RegistrarTest extends FaultTest {
  static final String IMSI = "sip:001010000000001@ims.mnc001.mcc001.3gppnetwork.org";
  static final String NAME = "sip:alice@ims.example";
  static final String NUMBER = "tel:+15550100";

  private final String callId = Syntax.randomToken();
  private int sequence;

  SipRequest register(Phone phone, String token, String... contacts) {
    SipRequest request =
        phone
            .request("REGISTER", "sip:mcvideo.example")
            .set("To", "<" + phone.id + ">")
            .set("Call-ID", callId)
            .set("CSeq", ++sequence + " REGISTER");
    request = request.with(request.headers().without("Contact"), request.body());
    for (String contact : contacts) {
      request = request.plus("Contact", contact);
    }
    return token.isEmpty()
        ? request
        : request.withBody(body(phone.info(text("mcvideo-access-token", token))));
  }

  static String contact(Phone phone, String user, long expires) {
    return "<sip:" + user + "@" + Syntax.hostPort(phone.address()) + ">;expires=" + expires;
  }

  SipRequest thirdParty(Phone core, String identity, long expires, Part... nested) {
    return core.request("REGISTER", "sip:mcvideo.example")
        .set("To", "<" + identity + ">")
        .plus("Expires", expires)
        .withBody(body(nested));
  }

  static Part nested(Phone client, String token) {
    SipRequest register =
        client
            .request("REGISTER", "sip:ims.example")
            .set("Call-ID", client.clientId)
            .set("Contact", client.contact() + ";+sip.instance=\"<" + client.clientId + ">\"");
    return Part.of(
        "message/sip",
        (token.isEmpty()
                ? register
                : register.withBody(body(client.info(text("mcvideo-access-token", token)))))
            .encode());
  }

  static SipResponse publish(Phone core, String token, String asserted) {
    return core.ask(
        core.settings(token, "automatic").plus("P-Asserted-Identity", "<" + asserted + ">"));
  }

  /** The outcome of a call that the core asserts with this header value. */
  static String call(Phone core, String asserted) {
    Call call =
        core.invite(
            chat("fire-chat"),
            invite -> asserted.isEmpty() ? invite : invite.plus("P-Asserted-Identity", asserted));
    SipResponse response = call.finalResponse();
    if (response.isSuccess()) {
      call.bye();
    }
    return outcome(response);
  }

  Call callAlice() {
    return lab.phone("dispatch")
        .invite(
            session("private", ""),
            invite -> invite.withBody(invite.body().plus(body(list("alice")))));
  }

  /** Lets the lab close with no binding left. */
  Phone core() {
    Phone core = lab.start().newPhone("alice");
    core.vanish();
    return core;
  }
}
