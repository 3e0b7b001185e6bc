package org.mcvideo.test.identity;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyStore;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.mcvideo.runtime.WebClient;
import org.mcvideo.server.auth.IssuerCheck;
import org.mcvideo.server.config.Configuration;
import org.mcvideo.test.support.Needs;
import org.mcvideo.test.support.Programs;
import org.mcvideo.xml.config.Problems;

/** OpenID discovery, and what the check of the issuer says when it fails. */
class DiscoveryTest extends IssuerTest {
  private List<IssuerCheck.Finding> check(Instant now) {
    Path data = folder.resolve("untouched");
    var findings = IssuerCheck.run(lab.config.load().server().tokens().orElseThrow(), data, now);
    assertThat(data).doesNotExist();
    return findings;
  }

  private String error() {
    List<IssuerCheck.Finding> findings = check(Instant.now());
    assertThat(findings)
        .extracting(IssuerCheck.Finding::level)
        .containsExactly(IssuerCheck.Level.ERROR);
    return findings.get(0).text() + " " + findings.get(0).remedy();
  }

  @Test
  void theKeysAreFoundFromTheIssuerThroughARedirect() {
    issuer.metadata.put("jwks_uri", issuer.url + "/moved?to=keys");
    useKeys("<discovery/>");
    lab.start();
    assertThat(register(issuer.token("alice").signed())).isEqualTo("200");
    assertThat(check(Instant.now()))
        .containsExactly(
            new IssuerCheck.Finding(
                IssuerCheck.Level.OK, issuer.url + "/keys has the keys \"first\" (ES256)", ""));
  }

  @Test
  void anIssuerMayEndWithASlash() {
    issuer.metadata.put("issuer", issuer.url + "/");
    useKeys(issuer.url + "/", "<discovery/>");
    lab.start();
    assertThat(register(issuer.token("alice").with("", "'iss':'" + issuer.url + "/'").signed()))
        .isEqualTo("200");
  }

  @ParameterizedTest
  @CsvSource({
    "issuer, URL/, 'names the issuer \"URL/\", and server.xml has \"URL\"'",
    "jwks_uri, ftp://127.0.0.1/keys, is not an https URL",
    "jwks_uri, URL/moved?to=file:/keys, is not an https URL",
    "jwks_uri, a b, is no URL",
    "jwks_uri, URL/none, HTTP status 404",
    "jwks_uri, URL/.well-known/openid-configuration, is not a JWK set"
  })
  void aBadDocumentGivesNoKeys(String member, String value, String cause) {
    issuer.metadata.put(member, value.replace("URL/", issuer.url + "/"));
    useKeys("<discovery/>");
    lab.start();
    assertThat(register(issuer.token("alice").signed())).isEqualTo("500");
    assertThat(error()).contains(cause.replace("\"URL", "\"" + issuer.url));
  }

  @Test
  void onlyAnIssuerOnLoopbackMayNamePlainHttpThere() throws IOException {
    var remote = new WebClient(URI.create("https://idms.example"), List.of());
    var local = new WebClient(URI.create(issuer.url), List.of());
    for (String plain :
        List.of("http://idms.example/k", "HTTP://127.0.0.1.example/k", issuer.url)) {
      URI url = URI.create(plain);
      assertThatIOException().isThrownBy(() -> remote.checked(url));
      if (!plain.equals(issuer.url)) {
        assertThatIOException().isThrownBy(() -> local.checked(url));
      }
    }
  }

  @Test
  void anEndlessAnswerIsCutOff() {
    issuer.tamper = text -> " ".repeat(9 << 20);
    useKeys("<discovery/>");
    assertThat(error()).contains("larger than 8 MB");
  }

  @Test
  void theCheckNamesAnIssuerThatIsNotRunning() {
    useKeys("<discovery/>");
    issuer.close();
    assertThat(error())
        .contains(issuer.url, "cannot connect", "Check that the identity server runs");
  }

  @Test
  void theCheckWarnsOfOddKeysAMissingScopeAndAWrongClock() {
    issuer.published.add(Map.of("kty", "RSA", "kid", "odd"));
    issuer.metadata.put("scopes_supported", List.of("openid"));
    useKeys("<discovery/>");
    assertThat(check(Instant.now().plusSeconds(3600)))
        .filteredOn(finding -> finding.level() == IssuerCheck.Level.WARNING)
        .extracting(IssuerCheck.Finding::text)
        .satisfiesExactly(
            text -> assertThat(text).contains("kid odd"),
            text -> assertThat(text).contains(Jwt.SCOPE),
            text -> assertThat(text).contains("behind this host's"));
  }

  @Test
  void aPrivateAuthorityIsBelievedOnlyIfNamed() throws Exception {
    issuer.close();
    issuer = new MockIssuer(lab.loops::now, Optional.of(certified("own", "IP:127.0.0.1")));
    useKeys("<discovery/>");
    assertThat(error()).contains("TLS failed", "trust attribute");

    useKeys("<discovery trust=\"own.pem\"/>");
    lab.start();
    assertThat(register(issuer.token("alice").signed())).isEqualTo("200");
    assertThat(check(Instant.now()).get(1).text()).contains("TLS certificate expires");
    Path password = Files.writeString(folder.resolve("password"), MockIssuer.PASSWORD);
    assertThat(mcvideo("token", "--login-name", "bob", "--login-password-file", password).status())
        .isZero();
  }

  @Test
  void aTrustedCertificateMustNameTheHost() throws Exception {
    issuer.close();
    issuer = new MockIssuer(lab.loops::now, Optional.of(certified("own", "DNS:other.example")));
    useKeys("<discovery trust=\"own.pem\"/>");
    assertThat(error()).contains("TLS failed", "No subject alternative");
  }

  private SSLContext certified(String name, String host) throws Exception {
    Path pem = lab.config.path.resolve(name + ".pem");
    Path key = folder.resolve(name + ".key");
    Path store = folder.resolve(name + ".p12");
    String openssl = Needs.program("openssl");
    Programs.output(
        openssl,
        "req",
        "-x509",
        "-newkey",
        "ec",
        "-pkeyopt",
        "ec_paramgen_curve:P-256",
        "-nodes",
        "-days",
        "2",
        "-subj",
        "/CN=" + name,
        "-addext",
        "subjectAltName=" + host,
        "-keyout",
        key,
        "-out",
        pem);
    Programs.output(
        openssl,
        "pkcs12",
        "-export",
        "-in",
        pem,
        "-inkey",
        key,
        "-passout",
        "pass:x",
        "-out",
        store);
    var managers = KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
    managers.init(KeyStore.getInstance(store.toFile(), new char[] {'x'}), new char[] {'x'});
    SSLContext context = SSLContext.getInstance("TLS");
    context.init(managers.getKeyManagers(), null, null);
    return context;
  }

  @ParameterizedTest
  @CsvSource({
    "http://idms.example, <discovery/>, must be an https URL",
    "idms.example, <discovery/>, must be an https URL",
    "https://idms.example?realm=a, <discovery/>, without a query",
    "https://idms.example, <discovery>https://idms.example</discovery>, takes no text",
    "https://idms.example, <discovery trust=\"none.pem\"/>, none.pem does not exist",
    "https://idms.example, <discovery trust=\"service.xml\"/>, holds no PEM certificate",
    "https://idms.example, <discovery refresh=\"0\"/>, refresh"
  })
  void aBadSettingIsNamed(String url, String element, String cause) {
    useKeys(url, element);
    var problems = new Problems();
    assertThat(Configuration.load(lab.config.path, problems)).isEmpty();
    assertThat(problems.all().toString()).contains("server.xml:", cause);
  }
}
